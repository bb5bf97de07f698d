//! The scripts that pack a release, on a stand-in for cargo that knows one vendored crate.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};

const CARGO: &str = r#"case $1 in
    "$FAILING") exit 101 ;;
    tree) printf '%s\n' "sojourn v0.1.0 MIT" "$LISTED" ;;
    metadata) echo "{\"manifest_path\":\"$(dirname "$0")/rug/Cargo.toml\"}" ;;
esac"#;

fn tools() -> tempfile::TempDir {
    let tools = tempfile::tempdir().unwrap();
    for (name, script) in [("cargo", CARGO), ("rustc", "echo 'host: any'"), ("sojourn", "echo 'sojourn 0.1.0'")] {
        let path = tools.path().join(name);
        std::fs::write(&path, format!("#!/bin/sh\n{script}\n")).unwrap();
        std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let source = tools.path().join("rug");
    std::fs::create_dir(&source).unwrap();
    std::fs::write(source.join("Cargo.toml"), "[package]\nname = \"rug\"\nversion = \"1.30.0\"\n").unwrap();
    std::fs::write(source.join("LICENSE-LGPL"), "the text").unwrap();
    tools
}

fn script(name: &str, tools: &Path) -> Command {
    let mut command = Command::new("/bin/sh");
    command.arg(format!("scripts/{name}"));
    command.env("PATH", format!("{}:{}", tools.display(), std::env::var("PATH").unwrap()));
    command.env("LISTED", "rug v1.30.0 LGPL-3.0+").env("CARGO_TARGET_DIR", tools);
    command
}

#[test]
fn licences_fails_rather_than_leave_an_incomplete_list() {
    let tools = tools();
    let folder = tools.path().join("licences");
    let faults = [
        ("PATH", folder.to_str().unwrap(), "cargo is not on the PATH"),
        ("FAILING", "tree", ""),
        ("FAILING", "metadata", ""),
        ("LISTED", "", "lists no crates"),
        ("LISTED", "nom v8.0.0 MIT", "no source for nom v8.0.0"),
    ];
    for (variable, value, words) in faults {
        let Output { status, stderr, .. } =
            script("licences", tools.path()).arg("sojourn").arg(&folder).env(variable, value).output().unwrap();
        let said = String::from_utf8(stderr).unwrap();
        assert!(!status.success() && said.contains(words), "{variable}={value}: {said}");
        assert!(!folder.join("crates.txt").exists(), "{variable}={value}");
    }
}

#[test]
fn the_tarball_has_the_licences_and_a_source_that_pip_can_build() {
    let tools = tools();
    let ran = script("dist", tools.path()).arg(tools.path().join("sojourn")).output().unwrap();
    assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
    let tarball = String::from_utf8(ran.stdout).unwrap();
    let root = Path::new(tarball.trim_end().strip_suffix(".tar.gz").unwrap());
    let read = |file: &str| std::fs::read_to_string(root.join(file)).expect(file);

    assert_eq!(read("licences/crates.txt"), "rug v1.30.0 LGPL-3.0+\n");
    assert_eq!(read("licences/rug-1.30.0/LICENSE-LGPL"), "the text");
    assert!(read("source/pyproject.toml").contains("build-backend = \"backend\"\nbackend-path = [\"scripts\"]"));
    assert!(read("source/scripts/backend.py").contains("scripts/licences"));
    assert_eq!(read("source/scripts/licences"), std::fs::read_to_string("scripts/licences").unwrap());
}
