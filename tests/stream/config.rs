//! What a datAcron user already has.

use super::Desk;
use super::broker::Broker;
use super::fleet::{self, Report};
use crate::support;

const FILES: &str = "# As datAcron lays it out\nzookeeper=127.0.0.1:2181\nstreamSourceType=FILE\n\
    aisDataSetFilePath = in.csv\ninputDataSchema=imis.json\npolygonsFilePath=static-data/polygons.csv\n\
    flinkCheckPointsPath=checkpoints\nparallelism=80\noutputLineDelimiter=|\nwriteOutputStreamToFile=true\n\
    outputFilePath=results/enriched\n";

#[test]
fn a_configuration_names_the_files_and_turns_on_reordering() {
    let desk = Desk::new();
    desk.write("resources/config.properties", FILES);
    let schema =
        r#"{"doc":"…","timestamp":0,"id":1,"speed":2,"longitude":3,"latitude":4,"format":"csv","delimiter":";"}"#;
    desk.write("resources/imis.json", schema);
    desk.write("resources/static-data/polygons.csv", "bay|POLYGON((0 0,2 0,2 2,0 2,0 0))\n");
    desk.write("in.csv", "1451606430000;9;4.5;3;1\n1451606400000;9;2.5;1;1\n");
    let outcome = desk.run("enrich --config resources/config.properties");
    assert_eq!(outcome.output(), "");
    support::assert_mentions(&outcome.stderr, &["zookeeper is ignored", "parallelism"]);
    let lines = super::fields(&desk.read("results/enriched").replace('|', ","), &[0, 6, 12, 17, 27, 28]);
    assert_eq!(lines, ["1451606400000,,0,2.5,false,bay", "1451606430000,,30000,3.5,true,"]);
    assert!(desk.length_of("checkpoints/input.checkpoint") > 0);

    let overridden =
        "enrich --config resources/config.properties --to - --reorder off --delimiter , --checkpoint other";
    assert_eq!(desk.run(overridden).fields(&[0, 6]), ["1451606430000,", "1451606400000,late"]);
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    let cases: [(&str, &[&str]); 5] = [
        ("streamSourceType=HDFS", &["streamSourceType", "HDFS is not supported"]),
        ("streamSourceType=FTP", &["'FTP'", "FILE or KAFKA"]),
        ("streamSourceType=KAFKA", &["no bootstrapServers"]),
        ("outputFilePath=hdfs://127.0.0.1:8020/out", &["HDFS is not supported"]),
        ("writeOutputStreamToFile=yes", &["writeOutputStreamToFile", "true or false"]),
    ];
    let desk = Desk::new();
    for (line, parts) in cases {
        desk.write("config.properties", format!("{FILES}{line}\n"));
        desk.run("enrich --config config.properties").assert_refused(2, parts);
    }
}

#[test]
fn one_configuration_drives_the_replay_and_the_enricher() {
    let Some(broker) = Broker::start(1) else { return };
    let desk = Desk::new();
    desk.write("in.csv", fleet::text(&[20, 10, 100].map(|t| Report::at(5, t))));
    let config = format!(
        "bootstrapServers={}\ninputStreamTopicName=in\noutputStreamTopicName=out\nkafkaGroupId=in_situ\n\
         streamSourceType=KAFKA\naisDataSetFilePath=in.csv\ninputDataSchema=brest.json\nstreamDelayScale=0.0\n\
         polygonsFilePath=areas.txt\nflinkCheckPointsPath=checkpoints\nwriteOutputStreamToFile=false\n",
        broker.topics.address
    );
    desk.write("config.properties", config);
    desk.run("replay --config config.properties").output();
    let mut enricher = desk.start("enrich --config config.properties");
    broker.topics.wait_for(2, &enricher);
    super::terminate(&mut enricher);
    assert_eq!(super::fields(&broker.topics.lines("out").join("\n"), &[0, 10, 28]), ["10,1,west", "20,2,west"]);
    assert_eq!(broker.topics.committed("in_situ", "in"), 3);
}
