import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { test, type TestContext } from "node:test";

import { Environment, explain, serverIn } from "../../src/setup/environment";
import { thisHost, type Host, type Outcome } from "../../src/setup/host";
import { configuredServer, serverOnPath } from "../../src/setup/programs";
import { findPython } from "../../src/setup/python";

const SERVER = { ok: true, output: "tickproof 0.1.0" };
const python = (version: string, ok = true): Outcome => ({ ok, output: `version ${version}` });
const WINDOWS: Partial<Host> = { platform: "win32", home: "C:\\Users\\me", folders: ["c:\\Work"] };

/** A machine with these programs, each of which always gives the same answer. */
function machine(programs: Record<string, Outcome>, facts: Partial<Host> = {}): Host & { ran: string[] } {
  const ran: string[] = [];
  return {
    platform: "linux",
    home: "/home/me",
    searchPath: "/usr/local/bin:/usr/bin",
    folders: ["/project"],
    trusted: true,
    resolveProgram: (file) => (file in programs ? file : undefined),
    run: ({ program, args }) => {
      ran.push([program, ...args].join(" "));
      return Promise.resolve(programs[program] ?? SERVER);
    },
    ...facts,
    ran,
  };
}

test("an old Python and one without venv are passed over", async () => {
  const host = machine({
    "/usr/local/bin/python3": python("3.9"),
    "/usr/bin/python3": python("3.12", false),
    "/usr/bin/python3.11": python("3.11"),
  });
  assert.equal((await findPython(host)).program, "/usr/bin/python3.11");
});

test("each way of having no Python names its cure", async () => {
  await assert.rejects(findPython(machine({})), /none on the PATH\. Install it with your package manager/);
  await assert.rejects(
    findPython(machine({ "/usr/bin/python": python("2.7") })),
    /\/usr\/bin\/python is Python 2\.7/,
  );
  await assert.rejects(
    findPython(machine({ "/usr/bin/python3": python("3.12", false) })),
    /package python3\.12-venv/,
  );
});

test("on Windows the launcher comes first, and the Store's stub is no Python", async () => {
  const stub = { "C:\\Apps\\python.exe": { ok: false, output: "Python was not found" } };
  const facts = { ...WINDOWS, searchPath: 'C:\\Apps;"C:\\Program Files\\Py"' };
  const found = await findPython(
    machine({ ...stub, "C:\\Program Files\\Py\\py.exe": python("3.13") }, facts),
  );
  assert.deepEqual(found, { program: "C:\\Program Files\\Py\\py.exe", args: ["-3"], version: "3.13" });
  await assert.rejects(findPython(machine(stub, facts)), /python\.org or the Microsoft Store/);
  assert.equal(serverIn(machine({}, WINDOWS), "C:\\env").program, "C:\\env\\Scripts\\python.exe");
});

test("on macOS Homebrew's Python is found off the PATH, and the system's stub is left alone", async () => {
  const programs = { "/usr/bin/python3": python("3.9"), "/opt/homebrew/bin/python3.12": python("3.12") };
  const host = machine(programs, { platform: "darwin", searchPath: "/usr/bin" });
  assert.equal((await findPython(host)).version, "3.12");
  assert.equal(host.ran.length, 1);
});

test("the setting may be a name, a path from home or from the workspace, or a Python", async () => {
  const host = machine({ "/usr/bin/tp": SERVER, "/home/me/tp": SERVER, "/project/.venv/bin/python": SERVER });
  assert.deepEqual(await configuredServer(host, "tp"), { program: "/usr/bin/tp", args: [] });
  assert.deepEqual(await configuredServer(host, "~/tp"), { program: "/home/me/tp", args: [] });
  for (const setting of ["${workspaceFolder}/.venv/bin/python", ".venv/bin/python"]) {
    assert.deepEqual(await configuredServer(host, setting), {
      program: "/project/.venv/bin/python",
      args: ["-m", "tickproof"],
    });
  }
  const windows = machine({ "c:\\Work\\env\\tickproof.exe": SERVER }, WINDOWS);
  assert.equal((await configuredServer(windows, '"env/tickproof"')).program, "c:\\Work\\env\\tickproof.exe");
});

test("each wrong setting is explained", async () => {
  const host = machine({
    "/usr/bin/python3": { ok: false, output: "python3: No module named tickproof" },
    "/usr/bin/git": { ok: true, output: "git version 2" },
  });
  await assert.rejects(
    configuredServer(host, "python3"),
    /No module named tickproof\. Install Tickproof there/,
  );
  await assert.rejects(configuredServer(host, "git"), /it is another program/);
  await assert.rejects(configuredServer(host, "nothing"), /not on the PATH/);
  await assert.rejects(configuredServer(host, "/opt/tp"), /no program there/);
  await assert.rejects(configuredServer({ ...host, folders: [] }, "bin/tp"), /no folder is open/);
});

test("nothing in an untrusted workspace is run, whether the setting or the PATH leads there", async () => {
  const programs = {
    "/project/bin/tickproof": SERVER,
    "/project/bin/python3": python("3.12"),
    "bin/tickproof": SERVER,
  };
  const host = machine(programs, { trusted: false, searchPath: "bin:/project/bin" });
  await assert.rejects(configuredServer(host, "bin/tickproof"), /not trusted/);
  await assert.rejects(findPython(host), /none on the PATH/);
  assert.equal(await serverOnPath(host, (line) => assert.fail(line)), undefined);
  const windows = machine({ "C:\\WORK\\tp.exe": SERVER }, { ...WINDOWS, trusted: false });
  await assert.rejects(configuredServer(windows, "C:\\WORK\\tp.exe"), /not trusted/);
  assert.deepEqual([...host.ran, ...windows.ran], []);

  const neighbour = machine(
    { "/project-tools/tickproof": SERVER },
    { trusted: false, searchPath: "/project-tools" },
  );
  assert.equal(
    (await serverOnPath(neighbour, (line) => assert.fail(line)))?.program,
    "/project-tools/tickproof",
  );
});

test("pip's failures are told by their cause", () => {
  const none = "\nERROR: No matching distribution found for lark";
  assert.match(explain(`WARNING: Retrying after NewConnectionError${none}`), /could not be reached/);
  assert.match(explain(`SSLError(CERTIFICATE_VERIFY_FAILED)${none}`), /certificate/);
  assert.match(explain(none), /lacks a dependency/);
  const z3 =
    "ERROR: Could not find a version that satisfies the requirement z3-solver<6,>=4.15 (from tickproof)";
  assert.match(explain(`${z3} (from versions: 4.12.6.0, 4.13.0.0)${none}`), /macOS 13 or later/);
  assert.match(explain(`${z3} (from versions: none)${none}`), /lacks a dependency/);
  assert.match(explain("OSError: [Errno 28] No space left on device"), /disk is full/);
  assert.match(explain("one\nSomething new."), /: Something new\. See the log, then try again\.$/);
});

function storage(context: TestContext): { folder: string; wheel: string } {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tickproof-"));
  context.after(() => fs.rmSync(folder, { recursive: true }));
  const wheel = path.join(folder, "tickproof-1-py3-none-any.whl");
  fs.writeFileSync(wheel, "one");
  return { folder, wheel };
}

const PYTHON = { program: "/usr/bin/python3", args: [], version: "3.11" };

test("the wheel is installed by its path, and a new wheel replaces the old environment", async (context) => {
  const { folder, wheel } = storage(context);
  const host = machine({});
  const environment = new Environment(host, folder, wheel);
  assert.equal(await environment.wasEverInstalled(), false);
  const first = await environment.install(PYTHON, () => undefined, {});
  assert.deepEqual(await environment.find(), first);
  const pip = host.ran.find((line) => line.includes(" pip install ")) ?? "";
  assert.equal(pip.replace(/.* pip install( --\S+)* /, ""), wheel);

  fs.writeFileSync(wheel, "two");
  assert.equal(await environment.find(), undefined);
  assert.equal(await environment.wasEverInstalled(), true);
  const second = await environment.install(PYTHON, () => undefined, {});
  assert.deepEqual(await environment.find(), second);
  assert.equal(fs.readdirSync(folder).length, 2);
});

test("a cancelled installation leaves nothing", async (context) => {
  const { folder, wheel } = storage(context);
  const cancellation = new AbortController();
  const installing = new Environment(machine({}), folder, wheel).install(
    PYTHON,
    () => cancellation.abort(),
    cancellation,
  );
  await assert.rejects(installing, { name: "AbortError" });
  assert.deepEqual(fs.readdirSync(folder), [path.basename(wheel)]);
});

test("a real program that is missing, silent or stuck gives a reason", async () => {
  const host = thisHost(os.tmpdir(), [], true);
  const node = (code: string, seconds?: number): Promise<Outcome> =>
    host.run({ program: process.execPath, args: ["-e", code] }, { seconds });
  assert.match((await host.run({ program: "/no/such/program", args: [] })).output, /ENOENT/);
  assert.deepEqual(await node("process.exit(3)"), { ok: false, output: "it ended with code 3" });
  assert.deepEqual(await node("setInterval(() => {}, 1000)", 0.1), {
    ok: false,
    output: "it gave no answer within 0.1 s",
  });
});

test("no program that is probed may install a Python", async (context) => {
  process.env.PYLAUNCHER_ALLOW_INSTALL = "1";
  context.after(() => delete process.env.PYLAUNCHER_ALLOW_INSTALL);
  const show = "process.env.PYTHON_MANAGER_AUTOMATIC_INSTALL + ' ' + process.env.PYLAUNCHER_ALLOW_INSTALL";
  const { output } = await thisHost(os.tmpdir(), [], true).run({
    program: process.execPath,
    args: ["-p", show],
  });
  assert.equal(output, "false undefined");
});
