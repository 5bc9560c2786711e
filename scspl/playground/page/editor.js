// The CodeMirror editor, with diagnostics. Tab is left to the browser, to move the focus.

import {
  EditorState, EditorView, autocompletion, bracketMatching, defaultKeymap, highlightActiveLineGutter,
  highlightSpecialChars, history, historyKeymap, hoverTooltip, keymap, lineNumbers, lintKeymap,
  searchKeymap, setDiagnostics,
} from "./codemirror.js";
import { button, element, find } from "./dom.js";
import { highlighting } from "./highlighting.js";

const LISTED = 3; // Diagnostics that are listed under the editor. All are underlined.

export class Editor {
  /** `assist(job, text, at)` asks Python about the text. `accepts(text)` may refuse an insertion. */
  constructor(words, { onChange, accepts, assist }) {
    this.view = new EditorView({ parent: find("#editor") });
    const keys = defaultKeymap.filter(({ key }) => key !== "Mod-Enter"); // That key runs the model.
    this.forText = [
      lineNumbers(), highlightActiveLineGutter(), highlightSpecialChars(), history(),
      EditorView.lineWrapping,
      keymap.of([...keys, ...historyKeymap, ...searchKeymap, ...lintKeymap]),
      EditorView.updateListener.of((update) => update.docChanged && onChange(this.text)),
      EditorState.transactionFilter.of((transaction) => (accepts(insertedBy(transaction)) ? transaction : [])),
      // A dropped file becomes a file of the workspace, and not a part of this text.
      EditorView.domEventHandlers({ drop: (event) => event.dataTransfer.files.length > 0 }),
    ];
    this.forModels = [
      highlighting(words), bracketMatching(),
      autocompletion({ override: [(context) => complete(context, assist)], activateOnTyping: false, icons: false }),
      hoverTooltip((view, at) => describe(view, at, assist)),
    ];
  }

  get text() {
    return this.view.state.doc.toString();
  }

  /** A state holds a file's text with its cursor and its history. */
  get state() {
    return this.view.state;
  }

  stateFor(name, text, isModel) {
    const label = EditorView.contentAttributes.of({ "aria-label": name });
    return EditorState.create({ doc: text, extensions: [label, this.forText, isModel ? this.forModels : []] });
  }

  show(state) {
    this.view.setState(state);
    this.mark([]);
  }

  mark(mistakes) {
    const { doc } = this.view.state;
    const placed = mistakes.map((mistake) => (
      { ...mistake, from: Math.min(mistake.from, doc.length), to: Math.min(mistake.to, doc.length) }));
    this.view.dispatch(setDiagnostics(this.view.state, placed));
    const lines = placed.slice(0, LISTED).map(({ from, severity, message }) => element(
      "li", { className: severity },
      button(`line ${doc.lineAt(from).number}`, () => this.goTo(from)), " ", message,
    ));
    if (placed.length > LISTED) lines.push(element("li", {}, "More problems are underlined. Press F8 to go to the next one."));
    find("#mistakes").replaceChildren(...lines);
  }

  goTo(at) {
    const anchor = Math.min(at, this.view.state.doc.length);
    this.view.dispatch({ selection: { anchor }, scrollIntoView: true });
    this.view.focus();
  }
}

function insertedBy({ changes }) {
  let text = "";
  changes.iterChanges((_fromA, _toA, _fromB, _toB, inserted) => { text += inserted; });
  return text;
}

async function complete(context, assist) {
  const options = await assist("complete", context.state.doc.toString(), context.pos);
  const { from } = context.matchBefore(/[\p{L}\p{N}_]*/u);
  return options && { from, options, validFor: /^[\p{L}\p{N}_]*$/u };
}

async function describe(view, at, assist) {
  const found = await assist("describe", view.state.doc.toString(), at);
  const create = () => ({ dom: element("pre", { className: "help" }, found.text) });
  return found && { pos: found.from, end: found.to, create };
}
