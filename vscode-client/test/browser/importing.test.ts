import assert from "node:assert/strict";

import { eventually, TICKPROOF } from "../support/browser";
import { inOneWindow } from "../support/session";

const step = inOneWindow({
  files: {
    // It leaves open the unit of `WCET`, and which way the priorities run.
    "tasks.csv": "Task,Period (ms),WCET,Priority\nmotor,10,1000,2\nradio link,20,2000,3\nlogger,40,4000,1\n",
    "unfinished.md": "| Task | Period | WCET |\n|--|--|--|\n| motor | 10 ms | [TBD](command:x) |\n",
  },
  programs: { tickproof: TICKPROOF },
});

step("a table is imported from its context menu, with two questions, and proved", async (vscode) => {
  const { page } = vscode;
  await eventually(async () => {
    await page.keyboard.press("Escape");
    await page.getByRole("treeitem", { name: "tasks.csv" }).click({ button: "right" });
    await page.getByRole("menuitem", { name: "Import a Task Table" }).hover({ timeout: 5_000 });
    await page.keyboard.press("Enter");
  });
  for (const [question, answer] of [
    ["What is the unit of `WCET`?", "us"],
    ["Which priority is the most urgent?", "low"],
  ] as const) {
    await page.getByPlaceholder(question).waitFor();
    await page.locator(".quick-input-list .monaco-list-row", { hasText: answer }).first().click();
  }
  await vscode.status("Proved");
  await page.keyboard.press("Control+End");
  // The logger goes first, then the motor, then the radio: 4 + 1 + 2 ms.
  await vscode.shows(/thread radio_link priority 1 \{\n.*every 20ms.*responds in .*\.\.7ms/);
});

step("a cell that cannot be read is named, as plain text", async (vscode) => {
  await vscode.command("Tickproof: Import a Task Table");
  await vscode.page.locator(".quick-input-list .monaco-list-row", { hasText: "unfinished.md" }).click();
  const notification = vscode.notification(
    /unfinished.md was not imported: row 3 \(`motor`\), column `WCET`/,
  );
  await notification.waitFor();
  assert.equal(await notification.locator(".notification-list-item-message a").count(), 0);
});
