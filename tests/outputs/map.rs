use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::json;

use super::browser::Browser;
use super::{AWKWARD, Desk};
use crate::support::{assert_mentions, root};

const SHIPS: &str = "SELECT * FROM (VALUES
    (1, $name, tgeogpoint('[POINT(179 0)@2024-05-04 00:00, POINT(-179 0)@2024-05-04 10:00]')),
    (2, 'Tern', tgeogpoint('[POINT(-179.5 0.5)@2024-05-04 08:00, POINT(-179 0.5)@2024-05-04 10:00]'))
) v(id, name, trip)";

/// The pixel of a longitude and latitude, on the turn of the world that is in view.
fn pixel(lon: f64, lat: f64) -> String {
    format!("[screenX(xOf({lon}) + Math.round(view.x - xOf({lon}))), screenY(yOf({lat}))]")
}

fn centre_of(id: &str) -> String {
    format!("(box => [box.x + box.width / 2, box.y + box.height / 2])(element('{id}').getBoundingClientRect())")
}

fn is_painted(layer: &str, place: &str) -> String {
    format!("element('{layer}').getContext('2d').getImageData(...{place}.map(at => at - 1), 3, 3).data.some(Boolean)")
}

/// Serves a red square for any tile, and gives the URL of the tiles.
fn serve_tiles() -> String {
    const TILE: &str =
        "<svg xmlns='http://www.w3.org/2000/svg' width='256' height='256'><path d='M0 0h256v256H0z' fill='red'/></svg>";
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/{{z}}/{{x}}/{{y}}.svg", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            std::thread::spawn(move || {
                BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
                let _ = write!(stream, "HTTP/1.0 200 OK\r\nContent-Type: image/svg+xml\r\n\r\n{TILE}");
            });
        }
    });
    url
}

#[test]
fn ships_cross_the_antimeridian_move_with_the_slider_and_answer_a_click() {
    let Some(browser) = Browser::start(1000, 700) else { return };
    let desk = Desk::new();
    desk.write(&format!("COPY ({SHIPS}) TO $out OPTIONS (basemap 'none', color 'name', title $name)"), "a.html");
    browser.open(&desk.path("a.html"));

    assert_eq!(browser.value("Math.round((extent[2] - extent[0]) * 360)"), 2);
    assert_eq!(browser.value(&is_painted("shapes", &pixel(180.0, 0.0))), true);
    assert_eq!(browser.value(&is_painted("moving", &pixel(180.0, 0.0))), false);

    browser.click(&pixel(179.5, 0.0));
    assert_eq!(
        browser.value("[...document.querySelectorAll('td')].map(cell => cell.textContent)"),
        json!(["1", AWKWARD])
    );
    assert_eq!(
        browser.value("[element('title').textContent, document.querySelectorAll('b').length]"),
        json!([AWKWARD, 1])
    );
    browser.click(&centre_of("close"));

    browser.click(&centre_of("slider"));
    assert_mentions(browser.value("Math.round((clock.now - clock.start) / 3600) + ' h'").as_str().unwrap(), &["5 h"]);
    assert_eq!(browser.value("markers().map(marker => Math.round(Math.abs(lonOf(marker.x))))"), json!([180]));
    assert_eq!(browser.value(&is_painted("moving", &pixel(180.0, 0.0))), true);

    let before = browser.value("clock.now").as_f64().unwrap();
    browser.click(&centre_of("play"));
    assert!(browser.value("clock.now").as_f64().unwrap() > before);
    assert_eq!(browser.value("element('credit').hidden"), true);
}

#[test]
fn on_a_phone_tiles_are_credited_and_an_area_answers_a_click() {
    let Some(browser) = Browser::start(390, 800) else { return };
    let desk = Desk::new();
    let area = "SELECT 2.5 AS depth, ST_GeomFromText('POLYGON((0 0, 4 0, 4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))')";
    desk.write(&format!("COPY ({area}) TO $out OPTIONS (basemap '{}', color 'depth')", serve_tiles()), "a.html");
    browser.open(&desk.path("a.html"));

    browser.value("new Promise(done => setInterval(() => element('credit').hidden || done(), 20))");
    assert_mentions(browser.value("element('credit').textContent").as_str().unwrap(), &["127.0.0.1"]);
    assert_eq!(browser.value("[element('clock').hidden, document.documentElement.scrollWidth]"), json!([true, 390]));
    browser.click(&pixel(1.5, 1.5));
    assert_eq!(browser.value("element('details').hidden"), true);
    browser.click(&pixel(3.0, 3.0));
    assert_eq!(browser.value("element('cells').textContent"), "depth2.5");
}

#[test]
fn many_vertices_are_simplified_and_the_page_says_so() {
    let Some(browser) = Browser::start(1000, 700) else { return };
    let desk = Desk::new();
    let trips = "SELECT tgeompoint_agg(value % 100 * 1e-3, value / 100 * 1e-4, to_timestamp(value)) FROM range(320000) GROUP BY value / 100";
    desk.write(&format!("COPY ({trips}) TO $out OPTIONS (basemap 'none')"), "a.html");
    browser.open(&desk.path("a.html"));
    assert_mentions(browser.value("element('summary').textContent").as_str().unwrap(), &["3,200 rows", "simplified"]);
    assert_eq!(browser.value("paths.every(path => path.x.length === 2)"), true);
}

#[test]
fn the_example_maps_courses_stops_and_encounters() {
    let desk = Desk::new();
    let script = std::fs::read_to_string(root().join("examples/map.sql")).unwrap();
    assert_eq!(desk.write(&script, "harbour.html"), "");
    assert_mentions(&desk.text("harbour.html"), &[r#""course""#, r#""stop""#, r#""encounter""#]);
}
