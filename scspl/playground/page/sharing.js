// Shares a workspace as a link. It is in the URL's fragment, which is never sent to a server.

import { fromBytes, toBytes } from "./bytes.js";
import { find } from "./dom.js";
import { Workspace } from "./workspace.js";

const LONG = 8000; // Characters, beyond which mail and chat programs may cut a link.
const LONGEST = 1_000_000; // Browsers refuse an address not much longer.
const LARGEST = 20_000_000; // Bytes that a link may unpack to.

/** The fields to share. The other fields describe the workspace's history in one browser. */
const shared = ({ files, command, before, tooBig, encodings }) => ({ files, command, before, tooBig, encodings });

export async function unpack(code) {
  try {
    const packed = new Blob([toBytes(atob(code.replaceAll("-", "+").replaceAll("_", "/")))]);
    let size = 0;
    const limit = new TransformStream({
      transform(chunk, output) {
        if ((size += chunk.length) > LARGEST) throw new RangeError("too large");
        output.enqueue(chunk);
      },
    });
    const stream = packed.stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(limit);
    return new Workspace(shared(await new Response(stream).json()));
  } catch {
    throw new Error("This link is damaged or incomplete. Ask the sender for a new link, or for the model's files.");
  }
}

async function linkTo(workspace) {
  const plain = new Blob([JSON.stringify(shared(workspace.toJSON()))]);
  const stream = plain.stream().pipeThrough(new CompressionStream("deflate"));
  const packed = fromBytes(new Uint8Array(await new Response(stream).arrayBuffer()));
  const code = btoa(packed).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const fits = plain.size <= LARGEST && code.length <= LONGEST;
  return fits ? new URL(`#share=${code}`, location).href : "";
}

export async function share(workspace) {
  const [field, status] = [find("#sharing input"), find("#sharing [role=status]")];
  const link = field.value = await linkTo(workspace);
  const advice = "Download the files from the File menu, and send those.";
  if (!link) status.textContent = `These files are too large for a link. ${advice}`;
  else if (link.length > LONG) status.textContent = `This link is so long that some programs may shorten and break it. In that case: ${advice}`;
  else status.textContent = "";
  field.parentElement.hidden = !link;
  field.onfocus = () => field.select();
  find("#copy").onclick = async () => {
    try {
      await navigator.clipboard.writeText(link);
      status.textContent = "Copied.";
    } catch { // A site on plain HTTP has no clipboard.
      field.focus();
      status.textContent = "The link is selected: copy it with Ctrl+C.";
    }
  };
  find("#sharing").showModal();
}
