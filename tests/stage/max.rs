//! Max does not run on Linux, so its patches are only read.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;
use windpulse::Feature;

use crate::process::source;

const STOCK_OBJECTS: &str = "comment message flonum multislider outlet ezdac~ \
    udpreceive route t delay unpack int gate > * expr scale line~ saw~ lores~ *~";

fn patcher(name: &str) -> Value {
    let text = fs::read_to_string(source("receivers/max").join(name)).unwrap();
    serde_json::from_str::<Value>(&text).unwrap()["patcher"].take()
}

fn boxes(patcher: &Value) -> impl Iterator<Item = &Value> {
    patcher["boxes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| &entry["box"])
}

/// An object's name and arguments, or the class of any other box.
fn words(item: &Value) -> Vec<&str> {
    let key = if item["maxclass"] == "newobj" {
        "text"
    } else {
        "maxclass"
    };
    item[key].as_str().unwrap().split(' ').collect()
}

fn object<'a>(patcher: &'a Value, name: &str) -> &'a Value {
    boxes(patcher).find(|item| words(item)[0] == name).unwrap()
}

#[test]
fn the_patches_use_stock_objects_and_every_cord_has_both_ends() {
    for patcher in ["windpulse.maxpat", "windpulse.maxhelp"].map(patcher) {
        let mut unconnected = BTreeSet::new();
        for item in boxes(&patcher) {
            let name = words(item)[0];
            assert!(
                name == "windpulse" || STOCK_OBJECTS.split(' ').any(|stock| stock == name),
                "{item}"
            );
            assert!(
                name == "comment" || unconnected.insert(item["id"].as_str()),
                "{item}"
            );
        }
        for line in patcher["lines"].as_array().unwrap() {
            for (end, count) in [("source", "numoutlets"), ("destination", "numinlets")] {
                let end = &line["patchline"][end];
                let item = boxes(&patcher).find(|item| item["id"] == end[0]).unwrap();
                assert!(end[1].as_u64() < item[count].as_u64(), "{line}");
                unconnected.remove(&end[0].as_str());
            }
        }
        assert!(unconnected.is_empty(), "{unconnected:?}");
    }
}

#[test]
fn each_outlet_has_a_real_address_that_the_configuration_sends() {
    let abstraction = patcher("windpulse.maxpat");
    let route = words(object(&abstraction, "route"));
    let names: Vec<&str> = route[1..]
        .iter()
        .map(|address| address.strip_prefix("/windpulse/").unwrap())
        .collect();
    // Max numbers outlets from left to right.
    let mut outlets: Vec<&Value> = boxes(&abstraction)
        .filter(|item| item["maxclass"] == "outlet")
        .collect();
    outlets.sort_by_key(|outlet| outlet["patching_rect"][0].as_f64().unwrap() as i64);
    assert_eq!(outlets.len(), names.len() + 1);
    for (name, outlet) in names.iter().zip(&outlets) {
        assert!(
            matches!(*name, "play" | "pulse")
                || Feature::named(name.trim_start_matches("scaled/")).is_some(),
            "{name}"
        );
        assert!(
            outlet["comment"]
                .as_str()
                .unwrap()
                .starts_with(&format!("{name}:"))
        );
    }

    let help = patcher("windpulse.maxhelp");
    assert_eq!(object(&help, "windpulse")["numoutlets"], outlets.len());
    let config: toml::Table = fs::read_to_string(source("receivers/max/max.toml"))
        .unwrap()
        .parse()
        .unwrap();
    let destination = &config["destination"][0];
    assert_eq!(destination["features"], names.into());
    assert_eq!(
        destination["address"],
        format!("127.0.0.1:{}", words(object(&help, "windpulse"))[1]).into()
    );
}

#[test]
fn the_watchdog_ends_the_note_that_play_started() {
    let abstraction = patcher("windpulse.maxpat");
    let is_joined = |from: &Value, to: &Value| {
        let mut cords = abstraction["lines"]
            .as_array()
            .unwrap()
            .iter()
            .map(|line| &line["patchline"]);
        cords.any(|cord| cord["source"][0] == from["id"] && cord["destination"][0] == to["id"])
    };
    let ending = boxes(&abstraction).find(|item| item["text"] == "/windpulse/play $1 0");
    let [delay, gate, int, route, unpack] =
        ["delay", "gate", "int", "route", "unpack"].map(|name| object(&abstraction, name));
    let chain = [delay, gate, int, ending.unwrap(), route, unpack, int];
    assert!(chain.windows(2).all(|pair| is_joined(pair[0], pair[1])));
}
