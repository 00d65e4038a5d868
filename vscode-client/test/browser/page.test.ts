// The page that `tickproof timeline` writes. The editor's panel runs the same viewer.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, afterEach, before, test } from "node:test";
import { pathToFileURL } from "node:url";

import type { Browser, BrowserContextOptions, Page } from "playwright-core";

import { eventually, launchBrowser, PATIENCE_MS, TICKPROOF } from "../support/browser";

// `b` is ready at 2ms, and so is `c`. If `c` goes first, it runs from 2ms to 4ms and `b` from 4ms to 6ms.
const SMALL = `thread one { a: @2ms x = 1; b: @2ms x = 2; }
thread two { sleep(2ms); c: @2ms y = x; }
assert /* <img src=x> */ b before c;`;
// One schedule of 2,000 steps: thread k runs at k, k + 100, and so on.
const LARGE = `thread t[k in 1..100] { every 100 offset k times 20 { a: @1 skip; } }
assert t[100].a[20] before t[99].a[20];`;

const folder = fs.mkdtempSync(path.join(os.tmpdir(), "tickproof-"));
const complaints: string[] = [];
let browser: Browser;

before(async () => {
  for (const [name, text] of Object.entries({ SMALL, LARGE })) {
    const output = path.join(folder, `${name}.html`);
    fs.writeFileSync(`${output}.tp`, text);
    const { stderr } = spawnSync(TICKPROOF, ["timeline", `${output}.tp`, "-o", output], { encoding: "utf8" });
    assert.ok(fs.existsSync(output), stderr);
  }
  browser = await launchBrowser();
});

afterEach(() => assert.deepEqual(complaints.splice(0), []));

after(async () => {
  fs.rmSync(folder, { recursive: true });
  await browser.close();
});

async function open(name: string, options: BrowserContextOptions = {}): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 952, height: 700 }, ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  page.on("console", (message) => complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  await page.goto(pathToFileURL(path.join(folder, `${name}.html`)).href);
  return page;
}

function axis(page: Page): Promise<string[]> {
  return page.locator(".ticks").first().locator("text").allTextContents();
}

async function box(page: Page, title: string): Promise<{ x: number; y: number; width: number }> {
  return (
    (await page.locator(`.mark[aria-label^="${title}"] .bar`).boundingBox()) ??
    assert.fail(`${title} is hidden`)
  );
}

test("with and without scripts the axis is the same, and the file's text stays text", async () => {
  const [live, still] = [await open("SMALL"), await open("SMALL", { javaScriptEnabled: false })];
  await live.locator("main").getByText("assert /* <img src=x> */ b before c;").waitFor();
  assert.deepEqual((await axis(live)).slice(0, 4), ["0", "500us", "1ms", "1.5ms"]);
  assert.deepEqual(await axis(still), await axis(live));
});

test("the wheel zooms around the pointer, dragging pans, and the view can be reset", async () => {
  const page = await open("SMALL");
  const first = await box(page, "c runs");
  await page.mouse.move(first.x + 3, first.y + 12);
  await page.locator(".tooltip", { hasText: "c runs from 2ms to 4ms" }).waitFor();
  await page.keyboard.down("Control");
  await page.mouse.wheel(0, -100);
  await page.keyboard.up("Control");
  await eventually(async () => assert.ok((await box(page, "c runs")).width > 1.5 * first.width));
  const zoomed = await box(page, "c runs");
  assert.ok(Math.abs(zoomed.x - first.x) < 4);

  await page.mouse.down();
  await page.mouse.move(first.x + 3 - 100, first.y + 12, { steps: 4 });
  await page.mouse.up();
  assert.ok(Math.abs((await box(page, "c runs")).x - (zoomed.x - 100)) < 2);
  await page.getByRole("button", { name: "Reset the view" }).click();
  assert.deepEqual(await box(page, "c runs"), first);
});

test("the keyboard zooms, pans and steps from bar to bar", async () => {
  const page = await open("SMALL");
  await page.locator(".scrolls").press("n");
  await page.keyboard.press("n");
  assert.match(await page.locator(".tooltip").innerText(), /^c runs from 2ms/);
  for (const key of "++++") await page.keyboard.press(key);
  assert.ok(!(await axis(page)).includes("0"));
  for (let presses = 0; presses < 40; presses++) await page.keyboard.press("ArrowLeft");
  assert.deepEqual((await axis(page)).slice(0, 2), ["0", "100us"]);
});

test("among 100 threads and 2,000 steps the pair is in sight, and all the rest can be reached", async () => {
  const page = await open("LARGE");
  for (const title of ["t[99].a[20] runs", "t[100].a[20] runs"]) {
    const { y, width } = await box(page, title);
    assert.ok(y < 400 && width > 10, title);
  }
  await page.getByRole("button", { name: "Show the whole schedule" }).click();
  assert.equal(await page.locator(".mark.run:not([display]), .mark.fault:not([display])").count(), 2000);
  await page.locator(".name").last().scrollIntoViewIfNeeded();
  assert.ok(((await page.locator(".axis").boundingBox())?.y ?? -1) > 0, "the axis was scrolled away");
});

test("the picker offers the other subjects, and the colours follow the system's theme", async () => {
  const page = await open("SMALL");
  await page.getByRole("combobox").selectOption({ label: "Conflict on x: b and c" });
  assert.equal(await page.locator(".lanes").count(), 2);
  const fills = new Set<string>();
  for (const media of [
    { colorScheme: "light" },
    { colorScheme: "dark" },
    { forcedColors: "active" },
  ] as const) {
    await page.emulateMedia(media);
    fills.add(
      await page
        .locator(".run .bar")
        .first()
        .evaluate((bar) => getComputedStyle(bar).fill),
    );
  }
  assert.equal(fills.size, 3);
});
