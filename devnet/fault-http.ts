import { once, setMaxListeners } from 'node:events';
import { type Agent, request as httpRequest, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Relay } from './fault-exchange';
import type { RawReply } from './fault-rules';

const HOP_HEADERS = [
  'host',
  'connection',
  'keep-alive',
  'content-length',
  'transfer-encoding',
  'accept-encoding',
  'expect',
];

/** The fault proxy's side of one HTTP request. */
export async function relayHttp(
  target: URL,
  agent: Agent,
  relay: Relay,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const dropped = new AbortController();
  response.on('close', () => response.writableFinished || dropped.abort());
  const { signal } = dropped;
  // A batch that a rule wants is passed on as one request for each call.
  setMaxListeners(0, signal);

  async function send(body: Buffer): Promise<RawReply> {
    const path = request.url === '/' ? target.pathname + target.search : request.url;
    const headers = { ...endToEnd(request.headers), 'content-length': body.length };
    const outgoing = httpRequest(target, { method: request.method, path, headers, agent, signal });
    // An error that comes after the reply has begun surfaces while its body is read.
    outgoing.on('error', () => {}).end(body);
    const [reply] = (await once(outgoing, 'response')) as [IncomingMessage];
    return { status: reply.statusCode ?? 502, headers: endToEnd(reply.headers), body: await readBody(reply) };
  }

  const body = await readBody(request).catch(() => undefined);
  if (!body) return;
  const outcome = await relay({ body, transport: 'http', signal, label: `${request.method} ${request.url}`, send });
  if ('status' in outcome) response.writeHead(outcome.status, outcome.headers).end(outcome.body);
  else if (outcome.fault === 'cut') response.destroy();
  else if (outcome.fault === 'stall')
    response.writeHead(200, { 'content-type': 'application/json' }).write('{"jsonrpc":');
}

async function readBody(message: IncomingMessage): Promise<Buffer> {
  return Buffer.concat(await message.toArray());
}

function endToEnd(headers: IncomingMessage['headers']) {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_HEADERS.includes(name)));
}
