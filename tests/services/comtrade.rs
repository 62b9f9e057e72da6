//! The COMTRADE reader against PyPI's `comtrade`.

use testing::assert_near;

use crate::support::{Folder, Outcome, python, repository};

#[test]
fn samples_and_times_agree_with_the_python_reader_in_every_encoding() {
    let folder = Folder::new();
    let script = repository("tests/fixtures/comtrade/records.py");
    let theirs = Outcome::of(folder.command(python("comtrade"), &[]).arg(script)).json();
    let records = theirs.as_object().unwrap();
    assert_eq!(records.len(), 4);
    for (file, theirs) in records {
        let ours = folder.run(&["comtrade", "show", file, "--samples=2", "--json"]).json();
        assert_eq!(ours["start"], "2026-02-03 04:05:06.789");
        for series in ["seconds", "values"] {
            let [ours, theirs] =
                [&ours["samples"], theirs].map(|it| it[series].as_array().unwrap());
            assert_eq!(ours.len(), theirs.len(), "{file}");
            for (ours, theirs) in ours.iter().zip(theirs) {
                assert_near(ours.as_f64().unwrap(), theirs.as_f64().unwrap(), 1e-9);
            }
        }
    }
}
