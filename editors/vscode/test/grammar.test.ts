// Runs the grammar on the TextMate engine of VS Code.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { type IGrammar, INITIAL, parseRawGrammar, Registry } from "vscode-textmate";

interface Token {
  text: string;
  scope: string;
}

const read = (path: string): string => readFileSync(join(__dirname, path), "utf8");

let grammar: IGrammar;

before(async () => {
  await loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new Registry({
    onigLib: Promise.resolve({ createOnigScanner, createOnigString }),
    loadGrammar: async (): Promise<null> => null,
  });
  grammar = await registry.addGrammar(parseRawGrammar(read("../syntaxes/naux.tmLanguage.json"), "naux.json"));
});

/** Each token with its innermost scope. The source must leave nothing open. */
function tokenize(source: string): Token[] {
  let state = INITIAL;
  const tokens = source.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    return result.tokens.map(({ startIndex, endIndex, scopes }) => ({
      text: line.slice(startIndex, endIndex),
      scope: scopes[scopes.length - 1].replace(/\.naux$/, ""),
    }));
  });
  assert.equal(state.depth, 1, `something is left open in ${source}`);
  return tokens;
}

function assertScope(source: string, text: string, scope: string): void {
  const found = tokenize(source).find((token) => token.text === text);
  assert.equal(found?.scope, scope, `${text} in ${source}`);
}

test("each construct has its scope", () => {
  for (const [source, text, scope] of [
    ["~ fn größe($x)", "größe", "entity.name.function"],
    ["~ type A from m::B", "m::B", "entity.other.inherited-class"],
    ['import "a.nx" as cart', "cart", "entity.name.namespace"],
    ['import "a.nx" for total', "for", "keyword.control.import"],
    ["~ each $i in 0..9 by 2", "by", "keyword.control"],
    ["~ each $i in 0..9", "9", "constant.numeric"],
    ["^ 2.5e-3", "^", "keyword.control.return"],
    ["^ 2.5e-3", "2.5e-3", "constant.numeric"],
    ["$a ^ 0xFF", "^", "keyword.operator"],
    ["$a = !say", "!", "keyword.operator"],
    ["$m.true", "true", "variable.other.property"],
    ["{null: 1}", "null", "variable.other.property"],
    ["$c ? null : 1", "null", "constant.language"],
    ["$v->sort()", "sort", "entity.name.function.call"],
    ["<bytes:DE AD>", "<bytes:DE AD>", "constant.other.bytes"],
    ['"a # b" # c', "# c", "comment.line.number-sign"],
    ['"\\u{1F600}"', "\\u{1F600}", "constant.character.escape"],
    ['"\\q"', "\\q", "invalid.illegal.escape"],
    ['r"\\" + $a', "$a", "variable.other"],
    ['"{$a}"', "{$a}", "string.quoted.double"],
    ['$"{{a}}"', "a", "string.interpolated"],
    ['$"{$c ? m::$a : {k: "}"}.k:>8.2}"', ":>8.2", "constant.other.placeholder"],
    ['$"""\n~ if "{$a}"\n"""', "$a", "variable.other"],
    ['$"open {\n$next', "$next", "variable.other"],
  ]) {
    assertScope(source, text, scope);
  }
});

test("the grammar has each keyword and action of the parser", () => {
  const parser = read("../../../naux-ir/src/frontend/parser/statement.rs");
  for (const [list, sign] of [["KEYWORDS", "~ "], ["ACTIONS", "!"]]) {
    const words = new RegExp(`const ${list}: .*? = \\[([^\\]]*)`).exec(parser)?.[1].match(/\w+/g);
    assert.ok(words, list);
    for (const word of words) {
      const [first] = tokenize(`${sign}${word} x`);
      assert.equal(first.text, sign + word);
      assert.match(first.scope, /^(keyword|storage)\./);
    }
  }
});

test("in the examples, only punctuation has no scope", () => {
  const folder = "../../../examples";
  const names = readdirSync(join(__dirname, folder), { recursive: true, encoding: "utf8" });
  const programs = names.filter((name) => /\.(naux|nx)$/.test(name));
  assert.ok(programs.length > 0);
  for (const name of programs) {
    for (const { text, scope } of tokenize(read(join(folder, name)))) {
      assert.doesNotMatch(scope, /^invalid/, `${text} in ${name}`);
      if (scope === "source" || scope.startsWith("meta")) {
        assert.match(text, /^[\s()[\]{},:]*$/, name);
      }
    }
  }
});
