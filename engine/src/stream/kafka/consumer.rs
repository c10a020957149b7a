//! Reads a topic as a member of a consumer group.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerContext, RebalanceProtocol};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::types::RDKafkaRespErr;
use rdkafka::{ClientConfig, ClientContext, Offset, TopicPartitionList};
use serde_json::Value;

use super::member::Member;
use super::saved::Saved;
use super::start::present_ends;
use super::{Complaints, refusal, settings};
use crate::io::lock;
use crate::stream::endpoint::Topic;
use crate::stream::enricher::Enricher;
use crate::stream::input::{Parser, now};
use crate::stream::output::Start;
use crate::stream::schedule::Schedule;
use crate::stream::{Endpoint, Setup, Stop, TICK};

const DEFAULTS: [(&str, &str); 6] = [
    // Messages that the broker deleted before they were read must not be skipped in silence.
    ("auto.offset.reset", "error"),
    // A topic that does not exist yet is noticed only this often.
    ("topic.metadata.refresh.interval.ms", "5000"),
    ("queued.min.messages", "50000"),
    ("queued.max.messages.kbytes", "16384"),
    ("fetch.queue.backoff.ms", "10"),
    ("fetch.wait.max.ms", "100"),
];
/// With `group.protocol=consumer` the broker sets these, and a client that does is refused.
const CLASSIC_DEFAULTS: [(&str, &str); 2] = [("session.timeout.ms", "6000"), ("heartbeat.interval.ms", "1000")];
/// What the checkpoints and the log depend on.
const FIXED: [(&str, &str); 3] =
    [("enable.auto.offset.store", "false"), ("enable.partition.eof", "true"), ("statistics.interval.ms", "1000")];
const RECORDS_A_TURN: usize = 1000;
const LEAVING_TIME: Duration = Duration::from_secs(3);

/// Enriches a topic until a stop is requested.
pub(in crate::stream) fn consume(topic: &Topic, parser: Parser, setup: Setup) -> io::Result<()> {
    let mut config = configure(topic, &setup)?;
    let Setup { options, to, areas, store, stop } = setup;
    let starts_at_end = matches!(config.get("auto.offset.reset"), Some("latest" | "largest" | "end"));
    if starts_at_end {
        // Where a checkpoint's offset has been deleted, librdkafka would also skip all that the topic still has.
        config.set("auto.offset.reset", "earliest");
    }
    let group = Group {
        complaints: Complaints::new(topic),
        starts_at_end,
        stop: stop.clone(),
        member: Mutex::new(None),
        failure: Mutex::new(None),
        ends: Mutex::default(),
    };
    let consumer: BaseConsumer<Group> = config.create_with_context(group).map_err(refusal)?;

    let own_file = if let Endpoint::Path(path) = &to { Some(Path::new(path)) } else { options.rejects.as_deref() };
    let saved = store.map(|store| Saved::new(store, &topic.name, own_file)).transpose()?;
    let marks = saved.as_ref().map(Saved::recover).transpose()?.flatten();
    let enricher = Enricher::open(&options, &to, areas, marks.as_deref().map_or(Start::Afresh, Start::After), &stop)?;
    let mut member = Member::new(enricher, parser, saved);
    member.begin()?;
    *lock(&consumer.context().member) = Some(member);

    consumer.subscribe(&[&topic.name]).map_err(|error| consumer.context().unreadable(error))?;
    log::info!("reading {topic} in the group {}", config.get("group.id").unwrap_or_default());
    let outcome = run(&consumer, Schedule::of_checkpoints(&options), &stop);
    leave(consumer);
    outcome
}

fn configure(topic: &Topic, setup: &Setup) -> io::Result<ClientConfig> {
    let group = match (&setup.options.group, &setup.store) {
        (Some(group), _) => group.clone(),
        // Processes that share checkpoints share the work, and no other takes partitions from them by accident.
        (None, Some(store)) => format!("wakeline-{}-{:08x}", topic.name, crc32fast::hash(store.identity()?.as_bytes())),
        (None, None) => format!("wakeline-{}-{:x}", topic.name, now()),
    };
    if setup.store.is_none() {
        log::warn!("without --checkpoint, every start reads the topic and counts its statistics anew");
    }
    let mut config = settings(topic, &[&DEFAULTS[..], &[("group.id", &group)]].concat(), &setup.options)?;
    if !config.get("group.protocol").is_some_and(|protocol| protocol.trim().eq_ignore_ascii_case("consumer")) {
        for (key, value) in CLASSIC_DEFAULTS {
            if config.get(key).is_none() {
                config.set(key, value);
            }
        }
    }
    config.set_log_level(RDKafkaLogLevel::Warning);
    config.extend(FIXED.map(|(key, value)| (key.to_string(), value.to_string())));
    Ok(config)
}

fn run(consumer: &BaseConsumer<Group>, mut checkpoints: Schedule, stop: &Stop) -> io::Result<()> {
    let (group, mut reports) = (consumer.context(), Schedule::of_reports());
    while !stop.is_requested() {
        for turn in 0..RECORDS_A_TURN {
            let polled = consumer.poll(if turn == 0 { TICK } else { Duration::ZERO });
            lock(&group.failure).take().map_or(Ok(()), Err)?;
            group.with_member(|member| match &polled {
                Some(Ok(record)) => member.accept(record),
                Some(Err(error)) => group.handle(error, member),
                None => Ok(()),
            })?;
            if polled.is_none() {
                break;
            }
        }
        group.with_member(|member| {
            member.release_idle()?;
            member.enricher.flush()?;
            if reports.take_turn() {
                group.report(member);
            }
            checkpoints.run(|| member.checkpoint(false).map(|()| group.store_offsets(consumer, member)))
        })?;
    }
    group.with_member(|member| {
        member.finish()?;
        group.store_offsets(consumer, member);
        group.report(member);
        Ok(())
    })
}

/// Tells the group, so that others take over at once. A broker that is away is not waited for.
fn leave(consumer: BaseConsumer<Group>) {
    // After a failure the state may be ahead of the output, so the rebalance that follows must store nothing.
    lock(&consumer.context().member).take();
    let start = Instant::now();
    if consumer.close_queue().is_ok() {
        while !consumer.closed() && start.elapsed() < LEAVING_TIME {
            consumer.poll(TICK);
        }
    }
    if !consumer.closed() {
        std::mem::forget(consumer);
    }
}

/// What librdkafka calls back, always from within a poll.
struct Group {
    complaints: Complaints,
    /// Whether a partition with no checkpoint starts at its end, and not its start. The group's own offset would come
    /// without the statistics.
    starts_at_end: bool,
    stop: Stop,
    member: Mutex<Option<Member>>,
    failure: Mutex<Option<io::Error>>,
    /// Each partition's first offset and the one after its last, as the broker last gave them.
    ends: Mutex<BTreeMap<i32, (i64, i64)>>,
}

impl Group {
    fn with_member(&self, work: impl FnOnce(&mut Member) -> io::Result<()>) -> io::Result<()> {
        lock(&self.member).as_mut().map_or(Ok(()), work)
    }

    fn handle(&self, error: &KafkaError, member: &mut Member) -> io::Result<()> {
        match error {
            KafkaError::PartitionEOF(number) => member.reach_end(*number),
            KafkaError::MessageConsumption(RDKafkaErrorCode::AutoOffsetReset) => {
                return Err(self.unreadable(
                    "the offset to go on from is no longer in the topic, so messages were deleted unread or the topic \
                     was replaced. To go on from what is there, pass --kafka auto.offset.reset=earliest",
                ));
            }
            KafkaError::MessageConsumptionFatal(code)
            | KafkaError::MessageConsumption(
                code @ (RDKafkaErrorCode::BadCompression | RDKafkaErrorCode::NotImplemented),
            ) => {
                return Err(self.unreadable(code));
            }
            // librdkafka retries the rest, and they have been logged with their reasons.
            _ => {}
        }
        Ok(())
    }

    fn unreadable(&self, cause: impl std::fmt::Display) -> io::Error {
        io::Error::other(format!("cannot read {}: {cause}", self.complaints.topic))
    }

    /// The group's offsets are only for the tools that watch its lag, so a failure to store them does no harm.
    fn store_offsets(&self, consumer: &BaseConsumer<Self>, member: &Member) {
        let mut offsets = TopicPartitionList::new();
        for (number, next) in member.partitions().filter_map(|state| Some((state.number, state.next_offset?))) {
            let _ = offsets.add_partition_offset(&self.complaints.topic.name, number, Offset::Offset(next));
        }
        let _ = consumer.store_offsets(&offsets);
    }

    fn report(&self, member: &Member) {
        let (ends, mut objects, mut lag) = (lock(&self.ends), 0, 0);
        for partition in member.partitions() {
            let (first, end) = ends.get(&partition.number).copied().unwrap_or_default();
            objects += partition.objects.len();
            lag += (end - partition.next_offset.unwrap_or(first.max(0))).max(0);
        }
        log::info!("{}, {objects} objects, lag {lag} records", member.enricher.counts);
    }

    fn adopt(
        &self,
        consumer: &BaseConsumer<Self>,
        assigned: &TopicPartitionList,
        member: &mut Member,
    ) -> io::Result<()> {
        let mut unknown = Vec::new();
        for number in assigned.elements().iter().map(|partition| partition.partition()) {
            if !member.adopt(number)? {
                unknown.push(number);
            }
        }
        unknown.sort_unstable();
        if let Some(place) = member.checkpoint_place().filter(|_| !unknown.is_empty()) {
            log::warn!(
                "partitions {unknown:?} have no checkpoint in {place}, so their statistics start from zero. \
                 If another process has read them, give both the same --checkpoint on storage that they share"
            );
        }
        if self.starts_at_end && !unknown.is_empty() {
            member.start_at_ends(&unknown, || present_ends(consumer, &self.complaints.topic, &self.stop))?;
        }
        for mut partition in assigned.elements() {
            let offset = member.next_offset(partition.partition()).map_or(Offset::Beginning, Offset::Offset);
            partition.set_offset(offset).map_err(|error| self.unreadable(error))?;
        }
        log::info!("now owns partitions {:?}", member.partitions().map(|state| state.number).collect::<Vec<_>>());
        Ok(())
    }

    fn give_up(
        &self,
        consumer: &BaseConsumer<Self>,
        revoked: &TopicPartitionList,
        member: &mut Member,
    ) -> io::Result<()> {
        member.checkpoint(consumer.assignment_lost())?;
        self.store_offsets(consumer, member);
        revoked.elements().iter().for_each(|partition| member.give_up(partition.partition()));
        Ok(())
    }
}

impl ClientContext for Group {
    fn error(&self, error: KafkaError, reason: &str) {
        self.complaints.note(&error, reason);
    }

    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        if facility == "OFFSET" {
            let topic = &self.complaints.topic;
            log::warn!(
                "messages of {topic} were deleted unread, or it was replaced. Going on from what is there: {message}"
            );
        }
    }

    fn stats_raw(&self, json: &[u8]) {
        let all: Value = serde_json::from_slice(json).unwrap_or_default();
        let partitions = all["topics"][&self.complaints.topic.name]["partitions"].as_object().into_iter().flatten();
        let ends = |(number, about): (&String, &Value)| {
            Some((number.parse().ok()?, (about["lo_offset"].as_i64()?, about["hi_offset"].as_i64()?)))
        };
        *lock(&self.ends) = partitions.filter_map(ends).collect();
    }
}

impl ConsumerContext for Group {
    fn rebalance(&self, consumer: &BaseConsumer<Self>, event: RDKafkaRespErr, partitions: &mut TopicPartitionList) {
        let is_assignment = event == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
        let outcome = self.with_member(|member| match is_assignment {
            true => self.adopt(consumer, partitions, member),
            false => self.give_up(consumer, partitions, member),
        });
        let applied = match (is_assignment, consumer.rebalance_protocol()) {
            (true, RebalanceProtocol::Cooperative) => consumer.incremental_assign(partitions),
            (true, _) => consumer.assign(partitions),
            (false, RebalanceProtocol::Cooperative) => consumer.incremental_unassign(partitions),
            (false, _) => consumer.unassign(),
        };
        if let Err(error) = outcome.and(applied.map_err(|error| self.unreadable(error))) {
            lock(&self.failure).get_or_insert(error);
        }
    }
}
