import { Agent, request } from 'undici';
import type { Transport, TransportOptions } from './transport';

/** Well under the 350 s after which NAT gateways forget a silent connection. */
const TCP_KEEP_ALIVE_MS = 30_000;

export function createHttpTransport({ url, maxReplyBytes, headers }: TransportOptions): Transport {
  // The caller's signal is the only time limit: undici's own would cut a proof after 300 s.
  const dispatcher = new Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    maxResponseSize: maxReplyBytes,
    connect: { keepAlive: true, keepAliveInitialDelay: TCP_KEEP_ALIVE_MS },
  });
  const authorization = basicAuthorization(new URL(url));

  return {
    async exchange({ body, signal }) {
      const reply = await request(url, {
        dispatcher,
        method: 'POST',
        headers: { 'content-type': 'application/json', ...authorization, ...headers?.() },
        body,
        signal,
      });
      return { text: await reply.body.text(), httpStatus: reply.statusCode };
    },
    close: () => void dispatcher.destroy(),
  };
}

function basicAuthorization({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  const pair = `${decodeURIComponent(username)}:${decodeURIComponent(password)}`;
  return { authorization: `Basic ${Buffer.from(pair).toString('base64')}` };
}
