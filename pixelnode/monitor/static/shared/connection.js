// The WebSocket to the node. It asks for the next frame only once the last is drawn, and hangs up
// while the page is out of sight. The other end is monitor/viewers.py.

const RETRY_MS = 1000;
// A pulled cable closes nothing, so silence has to count as loss.
const SILENCE_MS = 8000;
const HEADER_BYTES = 8;

// `handlers` has a function for each kind of message, and `opened` and `lost`.
export function stayConnected(handlers) {
  let socket = null;
  let timer = null;

  function after(delayMs, action) {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs);
  }

  function hangUp() {
    clearTimeout(timer);
    if (!socket) return;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    socket = null;
  }

  function lose() {
    hangUp();
    handlers.lost();
    after(RETRY_MS, connect);
  }

  function connect() {
    hangUp();
    if (document.hidden) return;
    const own = new WebSocket(new URL("api/live", location.href).href.replace(/^http/, "ws"));
    const ask = (word) => own.readyState === WebSocket.OPEN && own.send(word);
    socket = own;
    own.binaryType = "arraybuffer";
    own.onclose = lose;
    own.onopen = () => {
      ask("status");
      ask("frame");
      handlers.opened();
    };
    own.onmessage = ({ data }) => {
      after(SILENCE_MS, lose);
      const [message, payload] = decode(data);
      if (message.kind === "status" || message.kind === "frozen") ask("status");
      if (message.kind === "frame") requestAnimationFrame(() => ask("frame"));
      handlers[message.kind](message, payload);
    };
    after(SILENCE_MS, lose);
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}

function decode(buffer) {
  const textBytes = new DataView(buffer).getUint32(0);
  const text = new TextDecoder().decode(new Uint8Array(buffer, HEADER_BYTES, textBytes));
  return [JSON.parse(text), new Uint8Array(buffer, HEADER_BYTES + textBytes)];
}
