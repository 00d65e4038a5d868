// Takes the pictures in docs/images from a real VS Code. They look best with the fonts Inter and JetBrains Mono.

import path from "node:path";

import { ROOT, TICKPROOF } from "../test/support/browser";
import { Instance } from "../test/support/instance";
import { example, placeOf } from "../test/support/session";
import { Workbench } from "../test/support/workbench";

const PROGRAM = `scheduler priority;

thread sensor priority 3 {
  every 5ms {
    read:   @300us..600us raw = adc();
    sleep(1ms);
    filter: @500us..900us speed = smooth(raw);
  }
}
thread control priority 2 {
  every 5ms offset 1200us {
    law:    @600us..1ms torque = pid(speed);
    drive:  @400us pwm(torque);
  }
}
thread logger priority 1 {
  every 10ms {
    flush:  @800us..1200us write_log();
  }
}

assert quick: end(drive[k]) - start(read[k]) <= 5ms;
assert fresh: filter[k] before law[k];
`;

interface Scene {
  name: string;
  text: string;
  /** Where the code actions are opened, and one that must be among them. */
  place: string;
  action: RegExp;
}

const MOTOR: Scene = { name: "motor.tp", text: PROGRAM, place: "law[k];", action: /^Change / };
const GAUGE: Scene = {
  name: "rain_gauge.ino",
  text: example("firmware/rain_gauge/rain_gauge.ino"),
  place: "tips = 0;\n",
  action: /^Insert /,
};

const PICTURES: [file: string, theme: string, scene: Scene][] = [
  ["editor.png", "Default Dark Modern", MOTOR],
  ["editor-light.png", "Default Light Modern", MOTOR],
  ["firmware.png", "Default Light Modern", GAUGE],
];

async function photograph(file: string, theme: string, scene: Scene): Promise<void> {
  const instance = new Instance();
  try {
    const page = await instance.start({
      files: { [scene.name]: scene.text },
      programs: { tickproof: TICKPROOF },
      viewport: { width: 1360, height: 680 },
      scale: 2,
      settings: {
        "tickproof.firmware": scene === GAUGE ? ["."] : [],
        "workbench.colorTheme": theme,
        "workbench.activityBar.location": "hidden",
        "workbench.layoutControl.enabled": false,
        "window.commandCenter": false,
        "window.menuBarVisibility": "hidden",
        "window.customTitleBarVisibility": "never",
        "breadcrumbs.enabled": false,
        "editor.fontFamily": "'JetBrains Mono', monospace",
        "editor.fontSize": 13,
        "editor.scrollBeyondLastLine": false,
        "editor.stickyScroll.enabled": false,
        "editor.occurrencesHighlight": "off",
      },
    });
    const vscode = new Workbench(page);
    await instance.observed(file, async () => {
      await page.addStyleTag({ content: ".monaco-workbench { font-family: Inter, sans-serif !important }" });
      await vscode.open(scene.name);
      await vscode.status("Violated");
      await vscode.command("View: Toggle Primary Side Bar Visibility");
      await vscode.command("Tickproof: Show Timeline");
      await vscode.timeline.getByText("Step by step").waitFor();
      await vscode.timeline
        .locator("body")
        .evaluate((body) => body.style.setProperty("--sans", "Inter, sans-serif"));
      if (scene === MOTOR) await vscode.editor.locator(".codelens-decoration a").first().waitFor();
      await vscode.command("Notifications: Clear All Notifications");
      await page.mouse.move(0, 0);
      await vscode.offeredAction(...placeOf(scene.text, scene.place), scene.action);
      await page.screenshot({ path: path.join(ROOT, "docs/images", file) });
    });
  } finally {
    await instance.stop();
  }
}

async function main(): Promise<void> {
  const named = process.argv.slice(2);
  for (const picture of PICTURES)
    if (!named.length || named.includes(picture[0])) await photograph(...picture);
}

void main();
