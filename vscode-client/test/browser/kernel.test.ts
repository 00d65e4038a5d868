// The handler comes 3ms after the reader starts, which can take 5ms.

import assert from "node:assert/strict";

import { TICKPROOF } from "../support/browser";
import { inOneWindow, placeOf } from "../support/session";

const TORN = `interrupt timer {
  every 10ms offset 3ms { tock: @1ms ticks++; }
}

thread reader {
  every 20ms { read: @2ms..5ms show(ticks); }
}
`;

const step = inOneWindow({ files: { "torn.tp": TORN }, programs: { tickproof: TICKPROOF } });

step("a race with a handler is an error, and its lens opens the timeline", async (vscode) => {
  await vscode.open("torn.tp");
  await vscode.status("Violated");
  await vscode.hover("show", "read:", /timer can interrupt read halfway/);
  await vscode.editor.locator(".codelens-decoration a", { hasText: "race on ticks" }).first().click();
  await vscode.timeline.getByText("At 3ms, tock[1] cuts into read[1].").first().waitFor();
  await vscode.timeline
    .locator('.preempted[aria-label^="read[1] is preempted from 3ms to 4ms"]')
    .waitFor({ state: "attached" });
});

step("a quick fix and a save turn the race into a proof", async (vscode, instance) => {
  await vscode.codeAction(...placeOf(TORN, "read:"), /critical/);
  await vscode.save();
  await vscode.status("Proved");
  await vscode.errors.first().waitFor({ state: "detached" });
  assert.match(instance.read("torn.tp"), /critical \{/);
});
