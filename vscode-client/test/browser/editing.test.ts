// The expected times are those of enumerating the toy program's schedules by hand.

import assert from "node:assert/strict";

import { eventually, TICKPROOF } from "../support/browser";
import { example, inOneWindow, placeOf } from "../support/session";

const TOY = example("toy.tp");
const FIRST = placeOf(TOY, "1;");
// False only for the factors of (2^89-1)(2^107-1), which no analysis finds while a test waits.
const HARD = `thread t { @1 p = pick(); @1 q = pick(); }
ensure p < 2 || q < 2 || p * q != ${(2n ** 89n - 1n) * (2n ** 107n - 1n)};
`;

const step = inOneWindow({
  files: {
    "toy.tp": TOY,
    "untidy.tp": "thread  t{a:@1 x=1;// kept\nb://@2@//   y=x;}\nassert a   before b;",
    "hard.tp": HARD,
  },
  programs: { tickproof: TICKPROOF },
});

step("the toy program is proved as it opens", async (vscode) => {
  await vscode.open("toy.tp");
  await vscode.status("Proved");
  await eventually(async () => assert.deepEqual(await vscode.gutter(), ["proved"]));
  assert.equal(await vscode.errors.count(), 0);
});

step("an edit is out of date until it is saved, and then violated", async (vscode) => {
  await vscode.replace(...FIRST, 1, "2");
  await vscode.status("Out of date");
  await eventually(async () => assert.deepEqual(await vscode.gutter(), ["outOfDate"]));
  await vscode.save();
  await vscode.status("Violated");
  await vscode.errors.first().waitFor();
  await eventually(async () => assert.deepEqual(await vscode.gutter(), ["violated", "violated", "violated"]));
  await vscode.hover("before", "l12 before l22", /l22 can start before l12 has ended/);
});

step("the hover and the hint of l12 read 4 and 6", async (vscode) => {
  const times = /Earliest end 4, latest end 6/;
  await eventually(async () => {
    const hover = await vscode.hover("l12", "l12:", times);
    const [frame, line] = [await hover.boundingBox(), await hover.getByText(times).first().boundingBox()];
    assert.ok(frame && line && line.y + 16 <= frame.y + frame.height, "the times are scrolled out of sight");
  });
  await vscode.shows(/i \+= 2;.*4\.\.6/);
});

step("the counterexample is inserted, and the error goes when FIRST is 1 again", async (vscode, instance) => {
  await vscode.codeAction(...placeOf(TOY, "before l22"), /Insert the counterexample/);
  await vscode.replace(...FIRST, 1, "1");
  await vscode.save();
  await vscode.status("Proved");
  await vscode.errors.first().waitFor({ state: "detached" });
  assert.match(instance.read("toy.tp"), /\/\/ Counterexample: .*\n(\/\/.*\n)+assert fresh/);
});

step("a code lens opens the timeline of the proof", async (vscode) => {
  await vscode.editor
    .locator(".codelens-decoration a", { hasText: /proved/i })
    .first()
    .click();
  await vscode.timeline.getByText(/^Proved: 1 assertion holds/).waitFor();
  await vscode.timeline.locator('.window[aria-label="l22 ends at 5"]').waitFor({ state: "attached" });
});

step("the timeline follows an edit and a save", async (vscode) => {
  await vscode.replace(...FIRST, 1, "2");
  await vscode.timeline.getByText("Out of date").waitFor();
  await vscode.save();
  await vscode.timeline.getByText("At 2, t1 and t2 are both ready, and t2 is chosen.").waitFor();
  await vscode.timeline.locator(".notice").waitFor({ state: "hidden" });
});

step("a click on a bar goes to its statement, even after the text has moved", async (vscode) => {
  const [line, column] = placeOf(TOY, "l22:");
  const bar = vscode.timeline.locator('.fault[aria-label^="l22 runs from 2 to 4"] .bar');
  await bar.click({ position: { x: 20, y: 10 } });
  await vscode.cursor(line, column).waitFor();
  await vscode.replace(1, 1, 0, "\n");
  await bar.click({ position: { x: 20, y: 10 } });
  await vscode.cursor(line + 1, column).waitFor();
  await vscode.page.keyboard.press("Control+Z");
  await vscode.save();
});

step("the link in a hover shows both orders of a conflict", async (vscode) => {
  const hover = await vscode.hover("l22", "l22:", /timeline/i);
  await hover
    .getByRole("link", { name: /timeline/i })
    .first()
    .click();
  await vscode.timeline.getByText("With l12 first").waitFor();
  await vscode.timeline.getByText("With l22 first").waitFor();
  await vscode.timeline.getByRole("combobox").selectOption("overview");
  await vscode.timeline.getByText("When each statement can end").waitFor();
});

step("a quick fix and a save turn the error into a proof", async (vscode, instance) => {
  await vscode.codeAction(
    ...placeOf(instance.read("toy.tp"), "before l22;"),
    /Change sleep\(2\) to sleep\(3\)/,
  );
  await vscode.save();
  await vscode.status("Proved");
  await vscode.errors.first().waitFor({ state: "detached" });
  assert.match(instance.read("toy.tp"), /l21: sleep\(3\);/);
});

step("a label is renamed where it is defined and where it is used", async (vscode, instance) => {
  await vscode.goTo(...placeOf(TOY, "l12:"));
  await vscode.page.keyboard.press("F2");
  await vscode.page.locator(".rename-box input:focus").fill("écrit");
  await vscode.page.keyboard.press("Enter");
  await vscode.shows(/écrit before l22/);
  await vscode.save();
  await eventually(() =>
    assert.match(instance.read("toy.tp"), /^ {2}écrit: [^]*^assert fresh: écrit before l22;/m),
  );
});

step("settings apply without a restart", async (vscode, instance) => {
  await vscode.shows(/i \+= 2;.*4/);
  const settings = { "tickproof.inlayHints": false, "tickproof.bound": 2, "tickproof.checkOn": "change" };
  instance.write(".vscode/settings.json", JSON.stringify(settings));
  await vscode.status("Bounded");
  await vscode.shows(/i \+= 2;$/m);
  await vscode.replace(...placeOf(instance.read("toy.tp"), "3);"), 1, "0");
  await vscode.status("Violated");
  await vscode.save();
  instance.write(".vscode/settings.json", JSON.stringify({ "tickproof.timeout": 600 }));
  await vscode.shows(/i \+= 2;.*4\.\.6/);
  assert.equal(instance.log.match(/Starting /g)?.length, 1);
});

step("a syntax error shows as it is typed, and nothing reads as proved", async (vscode) => {
  await vscode.open("untidy.tp");
  await vscode.status("Proved");
  await vscode.replace(1, 1, 0, "}");
  await vscode.status("Invalid");
  await vscode.errors.first().waitFor();
  await eventually(async () => assert.ok(!(await vscode.gutter()).includes("proved")));
  await vscode.page.keyboard.press("Backspace");
  await vscode.status("Proved");
});

step("Format Document keeps comments and annotations", async (vscode, instance) => {
  await vscode.command("Format Document");
  await vscode.shows(/^thread t \{/);
  await vscode.save();
  assert.match(
    instance.read("untidy.tp"),
    /^thread t \{\n {2}a: @1 x = 1; +\/\/ kept\n {2}b: \/\/@2@\/\/ y = x;\n\}\n+assert a before b;\n$/,
  );
});

step("a buffer that was never saved can be checked", async (vscode) => {
  await vscode.command("File: New Untitled Text File");
  await vscode.command("Change Language Mode");
  await vscode.pick("Tickproof");
  await vscode.status("Invalid");
  await vscode.replace(1, 1, 0, "thread t[k in 1..2] { @1 x = k; }");
  await vscode.shows(/x = k;/);
  await vscode.command("Tickproof: Check Now");
  await vscode.status("Violated");
  await vscode.command("View: Revert and Close Editor");
});

step("a long check can be stopped and started again", async (vscode) => {
  await vscode.open("hard.tp");
  await vscode.status("Solving");
  await vscode.command("Tickproof: Stop Checking");
  await vscode.status("Unknown");
  await vscode.command("Tickproof: Check Now");
  await vscode.status("Solving");
  await vscode.statusItem.click();
  await vscode.status("Unknown");
  await vscode.command("View: Close All Editors");
});

step(
  "a server that is missing or broken is explained once, and a restart mends it",
  async (vscode, instance) => {
    await vscode.open("untidy.tp");
    instance.write(
      ".vscode/settings.json",
      JSON.stringify({ "tickproof.serverPath": "${workspaceFolder}/tools/tickproof" }),
    );
    await vscode.status("Tickproof is not running");
    await vscode.command("Notifications: Show Notifications");
    await vscode.notification(/tools\/tickproof, but there is no program there/).waitFor();
    assert.deepEqual(await vscode.gutter(), []);

    instance.writeScript("tools/tickproof", `[ "$1" = lsp ] || exec '${TICKPROOF}' "$@"`);
    await vscode.answer(/there is no program there/, "Try Again");
    await vscode.command("Notifications: Show Notifications");
    await vscode.notification(/tools\/tickproof ended before it was ready/).waitFor();
    assert.equal(await vscode.page.locator(".notification-list-item:visible .codicon-error").count(), 1);

    instance.writeScript("tools/tickproof", `echo $$ > '${instance.home}/pid'; exec '${TICKPROOF}' "$@"`);
    await vscode.command("Tickproof: Restart Server");
    await vscode.status("Proved");
  },
);

step("a server that is killed comes back by itself", async (vscode, instance) => {
  const starts = (): number => instance.log.split("Starting ").length;
  const before = starts();
  process.kill(Number(instance.read(`${instance.home}/pid`)), "SIGKILL");
  await eventually(() => assert.ok(starts() > before));
  await vscode.status("Proved");
  await eventually(async () => assert.deepEqual(await vscode.gutter(), ["proved"]));
});
