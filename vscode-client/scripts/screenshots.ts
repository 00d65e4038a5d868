// Takes the pictures in docs/images from a real VS Code. They look best with the fonts Inter and JetBrains Mono.

import path from "node:path";

import { ROOT, TICKPROOF } from "../test/support/browser";
import { Instance } from "../test/support/instance";
import { placeOf } from "../test/support/session";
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

const THEMES = { "editor.png": "Default Dark Modern", "editor-light.png": "Default Light Modern" };

async function photograph(file: string, theme: string): Promise<void> {
  const instance = new Instance();
  try {
    const page = await instance.start({
      files: { "motor.tp": PROGRAM },
      programs: { tickproof: TICKPROOF },
      viewport: { width: 1360, height: 680 },
      scale: 2,
      settings: {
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
      await vscode.open("motor.tp");
      await vscode.status("Violated");
      await vscode.command("View: Toggle Primary Side Bar Visibility");
      await vscode.command("Tickproof: Show Timeline");
      await vscode.timeline.getByText("Step by step").waitFor();
      await vscode.timeline
        .locator("body")
        .evaluate((body) => body.style.setProperty("--sans", "Inter, sans-serif"));
      await vscode.editor.locator(".codelens-decoration a").first().waitFor();
      await vscode.command("Notifications: Clear All Notifications");
      await page.mouse.move(0, 0);
      await vscode.offeredAction(...placeOf(PROGRAM, "law[k];"), /^Change /);
      await page.screenshot({ path: path.join(ROOT, "docs/images", file) });
    });
  } finally {
    await instance.stop();
  }
}

async function main(): Promise<void> {
  for (const [file, theme] of Object.entries(THEMES)) await photograph(file, theme);
}

void main();
