import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { before, test } from "node:test";

import { loadWASM, OnigScanner, OnigString } from "vscode-oniguruma";
import { INITIAL, parseRawGrammar, Registry, type IGrammar } from "vscode-textmate";

const ROOT = path.resolve(__dirname, "../../..");
let grammar: IGrammar;

before(async () => {
  await loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const file = path.join(ROOT, "grammar/tp.tmLanguage.json");
  const registry = new Registry({
    onigLib: Promise.resolve({
      createOnigScanner: (patterns) => new OnigScanner(patterns),
      createOnigString: (text) => new OnigString(text),
    }),
    loadGrammar: () => Promise.resolve(parseRawGrammar(fs.readFileSync(file, "utf8"), file)),
  });
  grammar = (await registry.loadGrammar("source.tp")) ?? assert.fail("the grammar did not load");
});

/** The innermost scope at the `$` in `marked`. */
function scopeAt(marked: string): string {
  let state = INITIAL;
  for (const line of marked.split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line.replace("$", ""), state);
    if (line.includes("$"))
      return tokens.find((token) => token.endIndex > line.indexOf("$"))?.scopes.at(-1) ?? "";
    state = ruleStack;
  }
  throw new Error("there is no $");
}

const CASES: [string, string][] = [
  ["a: $//@2@// x = 1;", "keyword.control.annotation"],
  ["a: //@$2@// x = 1;", "constant.numeric"],
  ["a: //@1..N$@// x = 1;", "keyword.control.annotation"],
  ["a: //@2@// $x = 1;", "variable.other"],
  ["a: //@2@// x = 1; $// why", "comment.line"],
  ["//@1@// x = 1; //@2@// $y = 1;", "variable.other"],
  ["$//@2 x = 1;", "invalid.illegal"],
  ["// see $//@2@//", "comment.line"],
  ["/* one\n$thread */", "comment.block"],
  ["$@1..3 f(&y);", "keyword.control.annotation"],
  ["@1$..3 f(&y);", "keyword.operator"],
  ["@1..3 $f(&y);", "entity.name.function"],
  ["sleep(1.5$ms);", "constant.numeric"],
  ["sleep(40$µs);", "constant.numeric"],
  ["sleep(40$μs);", "constant.numeric"],
  ["sleep($? in 0..20);", "constant.language.hole"],
  ["thread t { $größe: @1 skip; }", "entity.name.function.label"],
  ["@1 x = c ? $a : b;", "variable.other"],
  ["@1 x$2 = 1;", "variable.other"],
  ["thread $c[k in 1..N] priority k {", "entity.name.type"],
  ["thread c[k $in 1..N] priority k {", "keyword.other"],
  ["thread c[k in 1..N] $priority k {", "keyword.other"],
  ["every 5ms $offset 1ms deadline none {", "keyword.other.clause"],
  ["every 5ms offset 1ms deadline $none {", "constant.language"],
  ["every 5ms { @1 $offset = 1; }", "variable.other"],
  ["@1 $priority = tick + bound;", "variable.other"],
  ["$tick 1us;", "keyword.other"],
  ["tick 1us; $bound 40;", "keyword.other"],
  ["$bound: @1 skip;", "entity.name.function.label"],
  ["scheduler $priority;", "constant.language"],
  ["assert $fresh: a before b;", "entity.name.function.check"],
  ["assert $end(a) - start(b) <= 5;", "support.function"],
  ["@1 $loops = 1;", "variable.other"],
  ["$interrupt uart priority 2 {", "storage.type"],
  ["interrupt uart priority 2 $core 1 {", "keyword.other"],
  ["scheduler preemptive $unsliced;", "constant.language"],
  ["mutex bus $inherit;", "constant.language"],
  ["event bytes $capacity 8;", "keyword.other"],
  ["allow $race x;", "keyword.other"],
  ["$sporadic 87us {", "keyword.control"],
  ["every 3.3$Hz late skip {", "constant.numeric"],
  ["every 5min late $catch_up {", "constant.language"],
  ["held: $lock bus {", "keyword.control"],
  ["loop { $critical { @1 skip; } }", "keyword.control"],
  ["$wait bytes;", "keyword.control"],
  ["@1 $lock(m);", "entity.name.function"],
  ["$wait: @1 event = core + interrupt;", "entity.name.function.label"],
  ["wait: @1 $event = core + interrupt;", "variable.other"],
  ["assert $age(a, b) <= 5;", "support.function"],
  ['@1 f("a $// b");', "string.quoted"],
  ["@1 x = 1e-$3f + 0x1Fu;", "constant.numeric"],
  ["@1 x = 0x1F$u;", "constant.numeric"],
];

for (const [marked, scope] of CASES) {
  test(`${JSON.stringify(marked)} is ${scope}`, () =>
    assert.equal(scopeAt(marked).slice(0, scope.length), scope));
}

test("every reserved word of the language is a keyword", () => {
  const words = "thread const var assert ensure loop every sleep sleep_until if else skip before".split(" ");
  for (const word of words) assert.match(scopeAt(`$${word} x`), /^(keyword|storage)\./, word);
});
