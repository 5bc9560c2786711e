// Syntax highlighting. The words and their roles come from `tooling/words.py`.

import { StreamLanguage, Tag, syntaxHighlighting, tagHighlighter } from "./codemirror.js";

const WORD = /^[\p{L}_][\p{L}\p{M}\p{N}_]*/u;
const WITHOUT_CLAUSES = [
  "param", "domain", "var", "def", "output", "constraint", "require", "prefer", "for", "if",
];
const LITERALS = {
  comment: /^#.*/,
  string: /^"(?:[^"\\]|\\.)*"?/,
  number: /^\d+(?:\.\d+)?(?:[eE][-+]?\d+)?/,
};

/** Only the words of expressions are reserved. The role of any other word depends on its
 * context. */
function roleOf(word, following, { statement, previous }, words) {
  const is = (role) => words[role].includes(word);
  const among = (...statements) => statements.includes(statement);
  if (previous === ".") return null; // A field.
  if (!statement && is("statement")) return "statement";
  const reserved = ["keyword", "word-operator", "constant", "unit"].find(is);
  if (reserved) return reserved;
  if (following === ":" && previous === statement && among("constraint", "require", "prefer")) return "label";
  if (previous === statement && among("def", "output")) return "definition";
  if (previous === "using") return "solver";
  if (following === "(" && is("function")) return "function";
  const namesCriterion = following === "=" && (previous === "(" || previous === ",");
  if (!namesCriterion && is("semiring") && among("semiring", "abstraction", "check")) return "semiring";
  if (is("map") && (among("abstraction", "check") || previous === "via")) return "map";
  return is("clause") && !among(...WITHOUT_CLAUSES) ? "keyword" : null;
}

export function highlighting(words) {
  const roles = [...Object.keys(words), ...Object.keys(LITERALS), "label", "definition", "solver"];
  const tags = Object.fromEntries(roles.map((role) => [`role-${role}`, Tag.define()]));

  function token(stream, state) {
    if (stream.eatSpace()) return null;
    let role = Object.keys(LITERALS).find((name) => stream.match(LITERALS[name]));
    if (role === "comment") return role;
    if (!role && stream.match(WORD)) {
      role = roleOf(stream.current(), stream.match(/^\s*(.?)/, false)[1], state, words);
      if (role === "statement") state.statement = stream.current();
    } else if (!role) {
      const sign = stream.match("..") ? ".." : stream.next();
      // A brace after a value opens a block; any other opens a set.
      if (sign === "{") state.braces += state.afterValue ? "b" : "s";
      const block = "{}".includes(sign) && !state.braces.endsWith("s");
      if (sign === "}") state.braces = state.braces.slice(0, -1);
      if (sign === ";" || block) state.statement = null;
    }
    state.previous = stream.current();
    state.afterValue = /[\p{L}\p{N}_)\]}"]$/u.test(state.previous)
      && !["statement", "keyword", "word-operator"].includes(role);
    return role;
  }

  const language = StreamLanguage.define({
    startState: () => ({ statement: null, previous: "", afterValue: false, braces: "" }),
    token(stream, state) {
      const role = token(stream, state);
      return role ? `role-${role}` : null;
    },
    tokenTable: tags,
    languageData: { commentTokens: { line: "#" } },
  });
  const classes = Object.entries(tags).map(([name, tag]) => ({ tag, class: name }));
  return [language, syntaxHighlighting(tagHighlighter(classes))];
}
