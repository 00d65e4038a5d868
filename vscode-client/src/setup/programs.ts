// Finds a server that the user has installed.

import { lastLine, paths, SetupError, type Command, type Host } from "./host";

const SETTING = "The setting tickproof.serverPath";

/** Every program of that name, in the order of the PATH. Relative folders would depend on the workspace. */
export function onPath(host: Host, name: string, moreFolders: string[] = []): string[] {
  const path = paths(host);
  const folders = [
    ...host.searchPath.split(path.delimiter).map((each) => each.replace(/^"|"$/g, "")),
    ...moreFolders,
  ];
  return [...new Set(folders)]
    .filter((folder) => path.isAbsolute(folder))
    .map((folder) => withExtension(host, path.join(folder, name)))
    .filter((file) => host.resolveProgram(file) !== undefined && isAllowed(host, file));
}

/** Batch files are left out, since only a shell can start them. */
function withExtension(host: Host, file: string): string {
  return host.platform === "win32" && !/\.(exe|com)$/i.test(file) ? `${file}.exe` : file;
}

function isAllowed(host: Host, file: string): boolean {
  const path = paths(host);
  const fold = (text: string): string => (host.platform === "linux" ? text : text.toLowerCase());
  const holds = (folder: string, candidate: string): boolean => {
    const way = path.relative(fold(folder), fold(candidate));
    return way.split(path.sep)[0] !== ".." && !path.isAbsolute(way);
  };
  const spellings = [file, host.resolveProgram(file) ?? file];
  return host.trusted || !host.folders.some((folder) => spellings.some((each) => holds(folder, each)));
}

/** Why the command is no working server, if it is not. */
export async function faultOf(host: Host, { program, args }: Command): Promise<string | undefined> {
  const { ok, output } = await host.run({ program, args: [...args, "--version"] });
  if (!ok) return lastLine(output);
  return /^tickproof \d/m.test(output) ? undefined : "it is another program";
}

export async function configuredServer(host: Host, setting: string): Promise<Command> {
  const program = configuredProgram(host, setting);
  const isPython = /^(python[\d.]*t?|py)(\.exe)?$/i.test(paths(host).basename(program));
  const command = { program, args: isPython ? ["-m", "tickproof"] : [] };
  const fault = await faultOf(host, command);
  if (fault !== undefined) {
    throw new SetupError(
      `${SETTING} names ${program}, which does not run Tickproof: ${fault}. ` +
        "Install Tickproof there, or clear the setting to use the extension's own copy.",
    );
  }
  return command;
}

function configuredProgram(host: Host, setting: string): string {
  const path = paths(host);
  const [folder] = host.folders;
  const given = setting.replace(/^"(.*)"$/, "$1").replace(/^~(?=$|[\\/])/, () => host.home);
  const missing = (what: string): SetupError =>
    new SetupError(`${SETTING} names ${what}. Correct it, or clear it to use the extension's own copy.`);

  if (!/[\\/]/.test(given)) {
    const [found] = onPath(host, given);
    if (found === undefined) throw missing(`${given}, which is not on the PATH`);
    return found;
  }
  if (folder === undefined && (given.includes("${workspaceFolder}") || !path.isAbsolute(given))) {
    throw missing("a path within the workspace, but no folder is open");
  }
  const file = withExtension(
    host,
    path.resolve(
      folder ?? "",
      given.replaceAll("${workspaceFolder}", () => folder ?? ""),
    ),
  );
  if (!isAllowed(host, file)) {
    throw new SetupError(
      `${SETTING} names ${file}, which is in a workspace that is not trusted. Trust the workspace, or clear the setting.`,
    );
  }
  if (host.resolveProgram(file) === undefined) throw missing(`${file}, but there is no program there`);
  return file;
}

export async function serverOnPath(host: Host, log: (line: string) => void): Promise<Command | undefined> {
  for (const program of onPath(host, "tickproof")) {
    const fault = await faultOf(host, { program, args: [] });
    if (fault === undefined) return { program, args: [] };
    log(`Passing over ${program}: ${fault}`);
  }
  return undefined;
}
