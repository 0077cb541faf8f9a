import { once } from 'node:events';
import { WebSocket } from 'ws';
import { parseJson, type Relay } from './fault-exchange';
import type { RawReply } from './fault-rules';

/** The fault proxy's side of one websocket. Nothing passes in either direction, pongs included, while it is muted. */
export function relayWebsocket(target: URL, relay: Relay, client: WebSocket, isMuted: () => boolean): void {
  const upstream = new WebSocket(target.href.replace(/^http/, 'ws'), { maxPayload: 0, perMessageDeflate: false });
  const opened = once(upstream, 'open');
  const dropped = new AbortController();
  const awaited = new Map<unknown, (reply: RawReply) => void>();

  function cut() {
    dropped.abort();
    client.terminate();
    upstream.terminate();
  }

  function deliver(body: Buffer | string) {
    if (!isMuted()) client.send(body, { binary: false });
  }

  async function send(body: Buffer): Promise<RawReply> {
    await opened;
    upstream.send(body, { binary: false });
    return new Promise((resolve) => {
      for (const id of idsIn(body)) awaited.set(id, resolve);
    });
  }

  opened.catch(cut);
  for (const socket of [client, upstream]) socket.on('close', cut).on('error', cut);
  client.on('ping', (data) => isMuted() || client.pong(data));

  upstream.on('message', (body: Buffer) => {
    const ids = idsIn(body);
    const resolve = awaited.get(ids[0]);
    for (const id of ids) awaited.delete(id);
    if (resolve) resolve({ status: 200, body });
    // A notification must not overtake the reply that named its subscription.
    else setImmediate(() => deliver(body));
  });

  client.on('message', async (body: Buffer) => {
    if (isMuted()) return;
    const outcome = await relay({ body, transport: 'ws', signal: dropped.signal, label: 'message', send });
    if ('fault' in outcome) {
      if (outcome.fault === 'cut') cut();
    } else if (outcome.status === 200) {
      deliver(outcome.body);
    } else {
      const error = { code: outcome.status, message: outcome.body.toString() };
      for (const id of idsIn(body)) deliver(JSON.stringify({ jsonrpc: '2.0', id, error }));
    }
  });
}

function idsIn(body: Buffer): unknown[] {
  const items = [parseJson(body)].flat() as ({ id?: unknown } | null | undefined)[];
  return items.map((item) => item?.id).filter((id) => id !== undefined);
}
