// What a person does in VS Code, and what they see.

import assert from "node:assert/strict";

import type { FrameLocator, Locator, Page } from "playwright-core";

import { eventually } from "./browser";

// Where the cure for a missed click or a list that came too early is to do it again.
const RETRY = { timeout: 5_000 };

export class Workbench {
  constructor(readonly page: Page) {}

  get editor(): Locator {
    return this.page.locator(".editor-instance > .monaco-editor").first();
  }

  get errors(): Locator {
    return this.editor.locator(".squiggly-error");
  }

  get timeline(): FrameLocator {
    return this.page.frameLocator("iframe.webview.ready").frameLocator("#active-frame");
  }

  get statusItem(): Locator {
    return this.page.locator('[id="tickproof.tickproof.status"]');
  }

  async open(name: string): Promise<void> {
    await this.page.getByRole("treeitem", { name }).dblclick();
    await this.page
      .locator(`.editor-instance > .monaco-editor[data-uri$="/${name}"] .view-line`)
      .first()
      .waitFor();
  }

  async command(title: string): Promise<void> {
    await eventually(async () => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(`>${title}`, RETRY);
      await this.page.locator(".quick-input-list .monaco-list-row", { hasText: title }).first().click(RETRY);
    });
  }

  async pick(item: string): Promise<void> {
    await this.page.locator('.quick-input-box input[placeholder^="Select"]').fill(item);
    await this.page.locator(".quick-input-list .monaco-list-row", { hasText: item }).first().click();
  }

  async status(text: string): Promise<void> {
    await eventually(async () => assert.equal((await this.statusItem.innerText()).trim(), text));
  }

  async save(): Promise<void> {
    await this.page.keyboard.press("Control+S");
    await this.page.locator(".tab.dirty").waitFor({ state: "detached" });
  }

  /** The lines in view, inlay hints included. */
  async lines(): Promise<string[]> {
    const lines = await this.editor
      .locator(".view-line")
      .evaluateAll((all) =>
        all.map((line) => ({ top: (line as HTMLElement).offsetTop, text: line.textContent })),
      );
    return lines.sort((one, other) => one.top - other.top).map(({ text }) => text.replace(/\s/g, " "));
  }

  async shows(pattern: RegExp): Promise<void> {
    await eventually(async () => assert.match((await this.lines()).join("\n"), pattern));
  }

  /** The names of the gutter's icons, from the top. */
  async gutter(): Promise<string[]> {
    const icons = await this.editor.locator(".glyph-margin-widgets > *").evaluateAll((all) =>
      all.map((icon) => ({
        top: (icon as HTMLElement).offsetTop,
        image: getComputedStyle(icon).backgroundImage,
      })),
    );
    return icons
      .sort((one, other) => one.top - other.top)
      .flatMap(({ image }) => /(\w+)\.svg/.exec(decodeURIComponent(image))?.[1] ?? []);
  }

  /** The middle of `word`, in the first line that is no comment and holds `context`. */
  private locate(word: string, context: string): Promise<{ x: number; y: number }> {
    return eventually(() =>
      this.editor.locator(".view-line").evaluateAll(
        (all, wanted) => {
          for (const line of (all as HTMLElement[]).sort((one, other) => one.offsetTop - other.offsetTop)) {
            const text = line.textContent.replace(/\s/g, " ");
            if (!text.includes(wanted.context) || /^\s*\/\/ /.test(text)) continue;
            let offset = text.indexOf(wanted.word, text.indexOf(wanted.context)) + (wanted.word.length >> 1);
            const texts = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
            while (texts.nextNode() && offset >= (texts.currentNode as Text).length)
              offset -= (texts.currentNode as Text).length;
            const range = document.createRange();
            range.setStart(texts.currentNode, offset);
            range.setEnd(texts.currentNode, offset + 1);
            const box = range.getBoundingClientRect();
            return { x: box.x + box.width / 3, y: box.y + box.height / 2 };
          }
          throw new Error(`no line shows ${wanted.context}`);
        },
        { word, context },
      ),
    );
  }

  /** Lenses and hints move the text as they arrive, so this goes by the cursor's place, which counts from 1. */
  async goTo(line: number, column = 1): Promise<void> {
    await eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.keyboard.press("Control+1");
      await this.page.keyboard.press("Control+G");
      await this.page.locator(".quick-input-box input").fill(`:${line}:${column}`, RETRY);
      await this.page.locator(".quick-input-list", { hasText: `line ${line}` }).waitFor(RETRY);
      await this.page.keyboard.press("Enter");
      await this.cursor(line, column).waitFor(RETRY);
    });
  }

  cursor(line: number, column: number): Locator {
    return this.page
      .locator('[id="status.editor.selection"]')
      .getByText(`Ln ${line}, Col ${column}`, { exact: true });
  }

  /** Types over `length` characters. */
  async replace(line: number, column: number, length: number, text: string): Promise<void> {
    await this.goTo(line, column);
    for (let done = 0; done < length; done++) await this.page.keyboard.press("Shift+ArrowRight");
    await this.page.keyboard.insertText(text);
    await this.page.locator(".tab.dirty").waitFor();
  }

  /** Rests the mouse on `word` until its hover holds `expected`. */
  hover(word: string, context: string, expected: RegExp): Promise<Locator> {
    return eventually(async () => {
      await this.page.keyboard.press("Escape");
      await this.page.mouse.move(0, 0);
      const { x, y } = await this.locate(word, context);
      await this.page.mouse.move(x, y, { steps: 4 });
      const hover = this.page.locator(".monaco-hover:visible", { hasText: expected });
      await hover.waitFor(RETRY);
      return hover;
    });
  }

  /** Opens the list of code actions at that place, until one of them is `title`. */
  async offeredAction(line: number, column: number, title: string | RegExp): Promise<Locator> {
    return eventually(async () => {
      await this.goTo(line, column);
      await this.page.keyboard.press("Control+.");
      const action = this.page.locator(".action-widget .monaco-list-row", { hasText: title }).first();
      await action.waitFor(RETRY);
      return action;
    });
  }

  async codeAction(line: number, column: number, title: string | RegExp): Promise<void> {
    const action = await this.offeredAction(line, column, title);
    await eventually(async () => {
      if ((await action.getAttribute("class"))?.includes("focused")) return;
      await this.page.keyboard.press("ArrowDown");
      throw new Error(`${String(title)} cannot be selected`);
    });
    await this.page.keyboard.press("Enter");
    await this.page.locator(".tab.dirty").waitFor();
  }

  notification(text: string | RegExp): Locator {
    return this.page.locator(".notification-list-item:visible", { hasText: text }).first();
  }

  /** Opens the list of notifications first, since a toast hides itself after a while. */
  async answer(question: string | RegExp, button: string): Promise<void> {
    await this.command("Notifications: Show Notifications");
    await this.notification(question).getByRole("button", { name: button, exact: true }).click();
  }
}
