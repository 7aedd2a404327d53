//! The MCP client against servers that are real processes.

#[path = "../programs/assembly.rs"]
mod assembly;
#[path = "../programs/models.rs"]
#[allow(dead_code)]
mod models;
mod server;
#[path = "../programs/support.rs"]
#[allow(dead_code)]
mod support;

use std::fs::{self, File};
use std::time::{Duration, Instant};

use libtest_mimic::{Arguments, Trial};
use serde_json::json;
use support::{World, bodies, run_in};
use tempfile::TempDir;

macro_rules! trials {
    ($($test:ident),*) => { vec![$(Trial::test(stringify!($test), || { $test(); Ok(()) })),*] };
}

fn main() {
    let args = Vec::from_iter(std::env::args());
    if let [_, flag, role, folder] = &args[..]
        && flag == "--serve"
    {
        return server::play(role, folder.as_ref());
    }
    let trials = trials![
        each_kind_of_result_ends_its_call,
        a_ping_is_answered_between_calls,
        a_changed_list_of_tools_is_offered_with_properties,
        an_unknown_version_is_refused,
        a_server_behind_a_launcher_is_ended_in_steps
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn run(role: &str, folder: &TempDir, main: &str, world: impl Fn() -> World) -> World {
    // A command is split at spaces, which the path of the project may have.
    let (own, package) = (std::env::current_exe().unwrap(), std::env::current_dir().unwrap());
    let shared = package.ancestors().position(|ancestor| own.starts_with(ancestor));
    let program = shared.map_or(own.clone(), |steps| {
        let rest = own.strip_prefix(package.ancestors().nth(steps).unwrap()).unwrap();
        std::path::Path::new(&"../".repeat(steps)).join(rest)
    });
    let command = format!("{} --serve {role} {}", program.display(), folder.path().display());
    let mut file = models::program(main);
    let echo = json!({"name": "echo", "params": [{"name": "kind"}]});
    file["mcp_connections"] = json!([{"name": "Far", "command": command, "tools": [echo]}]);
    file["agents"][0]["tools"] = json!(["Far"]);
    run_in(&file, || {
        let mut world = world();
        world.grants.processes = true;
        world
    })
}

fn eventually(holds: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !holds() && start.elapsed() < Duration::from_secs(5) {
        std::thread::sleep(Duration::from_millis(5));
    }
    holds()
}

fn each_kind_of_result_ends_its_call() {
    let rows = [
        ("\"structured\"", r#"Ok({"n":21})"#),
        ("\"both\"", "Ok(21)"),
        ("\"bad\"", "Ok(\u{fffd} \u{fffd})"),
        ("\"broken\"", "the answer is no JSON"),
        ("\"long\"", "the answer has more than"),
        ("1 Some(1)", r#"Ok({"kind":1})"#),
        ("None", "Ok({})"),
    ];
    let main = rows.map(|(kind, _)| format!("Far {kind} .echo(1) println(1)")).join(" ");
    let folder = TempDir::new().unwrap();
    let screen = run("2025-06-18", &folder, &main, World::default).screen;
    let fitting = screen.lines().zip(rows).filter(|(line, (_, shown))| line.contains(shown));
    assert_eq!(fitting.count(), rows.len(), "{screen}");
    assert!(folder.path().join("closed").exists());
}

fn a_ping_is_answered_between_calls() {
    let folder = TempDir::new().unwrap();
    let world = run("2025-03-26", &folder, "1 std::time::sleep(1)", || {
        let pong = folder.path().join("pong");
        let await_pong = move || {
            assert!(eventually(|| pong.exists()));
            fs::remove_file(&pong).unwrap();
        };
        World { meanwhile: Some(Box::new(await_pong)), ..World::default() }
    });
    assert!(!world.sleeps.is_zero());
}

fn a_changed_list_of_tools_is_offered_with_properties() {
    let main = format!("Far \"grow\" .echo(1) {}", models::EXECUTE);
    let answering = || World { replies: [models::says("")].into(), ..World::default() };
    let world = run("2024-11-05", &TempDir::new().unwrap(), &main, answering);
    let parameters = json!({"type": "object", "properties": {}});
    let tools = ["Far__echo", "Far__new"].map(|name| {
        json!({"type": "function", "function": {"name": name, "description": "", "parameters": parameters}})
    });
    assert_eq!(bodies(&world)[0]["tools"], json!(tools));
}

fn an_unknown_version_is_refused() {
    let world = run("1999-01-01", &TempDir::new().unwrap(), "", World::default);
    assert!(world.log.contains("version `1999-01-01` is unknown"), "{}", world.log);
}

fn a_server_behind_a_launcher_is_ended_in_steps() {
    let folder = TempDir::new().unwrap();
    let path = |name| folder.path().join(name);
    #[cfg(unix)]
    let terminated = std::os::unix::net::UnixDatagram::bind(path("terminated")).unwrap();
    #[cfg(unix)]
    terminated.set_nonblocking(true).unwrap();
    let world = run("launcher", &folder, "Far 1 .echo(1) println(1)", World::default);
    assert_eq!(world.screen, "Ok({\"kind\":1})\n");
    // Registering the handler sends an empty datagram.
    #[cfg(unix)]
    assert!(std::iter::from_fn(|| terminated.recv(&mut [0]).ok()).any(|length| length == 1));
    assert!(path("closed").exists());
    assert!(eventually(|| File::open(path("alive")).unwrap().try_lock().is_ok()));
}
