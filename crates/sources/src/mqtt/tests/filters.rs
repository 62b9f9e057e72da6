use proptest::prelude::*;
use testing::seeded;

use crate::mqtt::filter::{covers, merge};

#[test]
fn the_examples_of_the_specification_match_as_it_says() {
    let cases = [
        ("sport/tennis/player1/#", "sport/tennis/player1", true),
        ("sport/tennis/player1/#", "sport/tennis/player1/score/wimbledon", true),
        ("sport/tennis/+", "sport/tennis/player1/ranking", false),
        ("sport/+", "sport", false),
        ("sport/+", "sport/", true),
        ("+/+", "/finance", true),
        ("+", "/finance", false),
        ("#", "$SYS/uptime", false),
        ("+/monitor/Clients", "$SYS/monitor/Clients", false),
        ("$SYS/#", "$SYS/monitor/Clients", true),
        ("ACCOUNTS", "Accounts", false),
        ("#", "Ölstand/t1", true),
    ];
    for (filter, topic, matches) in cases {
        assert_eq!(covers(filter, topic), matches, "{filter} {topic}");
    }
}

#[test]
fn only_filters_that_overlap_are_merged() {
    let merged = |filters: &[&str]| merge(filters.iter().map(|&filter| filter.to_owned()));
    assert_eq!(merged(&["s/cb1", "s/#", "t/a", "t/a", "u/+"]), ["s/#", "t/a", "u/+"]);
    assert_eq!(merged(&["a/+/c", "a/b/+"]), ["a/+/+"]);
}

fn path(levels: &'static [&'static str]) -> impl Strategy<Value = String> {
    proptest::collection::vec(proptest::sample::select(levels), 1..4)
        .prop_map(|levels| levels.join("/"))
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_wanted_topic_matches_exactly_one_merged_filter(
        filters in proptest::collection::vec((path(&["a", "b", "+", "$c"]), any::<bool>()), 1..6),
        topic in path(&["a", "b", "$c", ""]),
    ) {
        let filters = filters.into_iter().map(|(path, open)| if open { path + "/#" } else { path });
        let wanted = filters.clone().any(|filter| covers(&filter, &topic));
        let copies = merge(filters).iter().filter(|filter| covers(filter, &topic)).count();
        prop_assert!(copies == 1 || copies == 0 && !wanted);
    }
}
