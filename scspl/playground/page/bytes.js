// A file's content is a string with one character for each byte. This form can pass through JSON,
// and a file that nobody edits reaches scspl unchanged.

export function fromBytes(bytes) {
  let content = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    content += String.fromCharCode(...bytes.subarray(at, at + 8192));
  }
  return content;
}

export const toBytes = (content) => Uint8Array.from(content, (byte) => byte.charCodeAt(0));

export const fromText = (text) => fromBytes(new TextEncoder().encode(text));

export const toText = (content) => new TextDecoder().decode(toBytes(content));
