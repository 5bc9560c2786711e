// A file's content is a string with a character for each byte. It passes through JSON, and a file
// that nobody edits reaches scspl just as it came.

export function fromBytes(bytes) {
  let content = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    content += String.fromCharCode(...bytes.subarray(at, at + 8192));
  }
  return content;
}

export const toBytes = (content) => Uint8Array.from(content, (byte) => byte.charCodeAt(0));

export const fromText = (text) => fromBytes(new TextEncoder().encode(text));

/** What to show in the editor; null if the content is not text. */
export function toText(content) {
  const marked = { "\xff\xfe": "utf-16le", "\xfe\xff": "utf-16be" }[content.slice(0, 2)];
  if (!marked && content.includes("\0")) return null;
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(toBytes(content));
  } catch {
    return marked ? null : new TextDecoder("windows-1252").decode(toBytes(content));
  }
}
