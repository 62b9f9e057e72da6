//! The manual agrees with the program.

use crate::support::{Folder, assert_links_lead_to_files, files_under, repository};

#[test]
fn the_references_are_those_that_the_program_prints() {
    for topic in ["site-file", "signals", "commands"] {
        let file = repository(&format!("docs/reference/{topic}.md"));
        let printed = Folder::new().run(&["manual", topic]).success();
        if std::env::var_os("UPDATE_EXPECTED").is_some() {
            std::fs::write(&file, &printed).unwrap();
        }
        let written = std::fs::read_to_string(&file).unwrap();
        assert!(
            written == printed,
            "{} is out of date; run with UPDATE_EXPECTED=1",
            file.display()
        );
    }
}

#[test]
fn every_link_between_pages_leads_to_a_file() {
    let mut pages = files_under(&repository("docs"));
    pages.push(repository("README.md"));
    assert_links_lead_to_files(&pages);
}
