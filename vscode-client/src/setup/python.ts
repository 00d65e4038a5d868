// Finds a Python that can hold the private environment.

import { SetupError, type Command, type Host } from "./host";
import { onPath } from "./programs";

const OLDEST_MINOR = 11;
const VERSIONED_NAMES = [15, 14, 13, 12, 11].map((minor) => `python3.${minor}`);
// An application started from the Dock may not have these on its PATH.
const MACOS_FOLDERS = [
  "/opt/homebrew/bin",
  "/usr/local/bin",
  "/Library/Frameworks/Python.framework/Versions/Current/bin",
];
const PROBE = ["import sys", "print('version %d.%d' % sys.version_info[:2])", "import venv, ensurepip"].join(
  "; ",
);

export interface Python extends Command {
  version: string;
}

export async function findPython(host: Host): Promise<Python> {
  let tooOld: Python | undefined;
  let withoutVenv: Python | undefined;
  for (const { program, args } of candidates(host)) {
    const { ok, output } = await host.run({ program, args: [...args, "-E", "-c", PROBE] });
    const [, major, minor] = /^version (\d+)\.(\d+)/m.exec(output) ?? [];
    if (major === undefined || minor === undefined) continue;
    const python = { program, args, version: `${major}.${minor}` };
    if (Number(major) < 3 || Number(minor) < OLDEST_MINOR) tooOld ??= python;
    else if (ok) return python;
    else withoutVenv ??= python;
  }
  if (withoutVenv) {
    throw new SetupError(
      `Python ${withoutVenv.version} at ${withoutVenv.program} cannot make a virtual environment. Install its venv ` +
        `module (on Debian and Ubuntu, the package python${withoutVenv.version}-venv), then try again.`,
    );
  }
  const found = tooOld ? `${tooOld.program} is Python ${tooOld.version}` : "there is none on the PATH";
  throw new SetupError(
    `Tickproof needs Python 3.${OLDEST_MINOR} or later, but ${found}. ${adviceToInstall(host)}, then restart VS Code.`,
  );
}

function candidates(host: Host): Command[] {
  const named = (names: string[], folders?: string[]): string[] =>
    names.flatMap((name) => onPath(host, name, folders));
  const plain = (program: string): Command => ({ program, args: [] });
  if (host.platform === "win32") {
    return [
      ...named(["py"]).map((program) => ({ program, args: ["-3"] })),
      ...named(["python", "python3"]).map(plain),
    ];
  }
  const programs = named(
    ["python3", ...VERSIONED_NAMES, "python"],
    host.platform === "darwin" ? MACOS_FOLDERS : [],
  );
  // Without Xcode's tools, running this one opens a dialog that offers them.
  const isStub = (program: string): number =>
    Number(host.platform === "darwin" && program === "/usr/bin/python3");
  return programs.sort((one, other) => isStub(one) - isStub(other)).map(plain);
}

function adviceToInstall(host: Host): string {
  if (host.platform === "win32") return "Install it from python.org or the Microsoft Store";
  return host.platform === "darwin"
    ? "Install it from python.org or with Homebrew"
    : "Install it with your package manager";
}
