import { randomUUID } from 'node:crypto';
import { parse, stringify } from 'lossless-json';
import type { Call, RawReply, Reply, Rule } from './fault-rules';

/** One request on its way through the fault proxy, whatever carried it. */
export type Exchange = Pick<Call, 'body' | 'transport' | 'signal'> & {
  /** Names a request that is neither JSON-RPC nor EC2's. */
  label: string;
  send: (body: Buffer) => Promise<RawReply>;
};

export type Outcome = Extract<Reply, RawReply | { fault: string }>;
export type Relay = (exchange: Exchange) => Promise<Outcome>;

type RpcRequest = { method: string; params?: unknown[]; id?: unknown };

export function readCalls({ body, transport, signal, label }: Exchange): { calls: Call[]; isRpc: boolean } {
  const message = parseJson(body);
  const batchSize = Array.isArray(message) ? message.length : undefined;
  const items: unknown[] = Array.isArray(message) ? message : [message];
  const shared = { body, transport, signal, batchSize };
  if (items.length > 0 && items.every(isRpcRequest)) {
    return { isRpc: true, calls: items.map(({ method, params = [], id }) => ({ ...shared, method, params, id })) };
  }
  const method = new URLSearchParams(body.toString('utf8', 0, 4096)).get('Action') ?? label;
  return { isRpc: false, calls: [{ ...shared, method, params: [], id: undefined }] };
}

/** Runs each call through its rules. A request that no rule wants goes through byte for byte. */
export async function applyRules(exchange: Exchange, isRpc: boolean, ruled: { call: Call; rules: Rule[] }[]) {
  const sendWhole = () => exchange.send(exchange.body).catch((): Outcome => ({ fault: 'cut' }));
  if (ruled.every(({ rules }) => rules.length === 0)) return sendWhole();

  const sendCall = ({ id, method, params }: RpcRequest): Promise<Reply> =>
    exchange.send(toJson({ jsonrpc: '2.0', id, method, params })).then(readReply, () => ({ fault: 'cut' }));
  const ask = (method: string, params: unknown[]) => sendCall({ id: randomUUID(), method, params });

  async function run(call: Call, [rule, ...later]: Rule[]): Promise<Reply> {
    if (!rule) return isRpc ? sendCall(call) : sendWhole();
    return rule(call, (params = call.params) => run({ ...call, params }, later), ask);
  }

  const replies = await Promise.all(ruled.map(({ call, rules }) => run(call, rules)));
  const answers = replies.map((reply, index) => ({ jsonrpc: '2.0', id: ruled[index]?.call.id ?? null, ...reply }));
  const isBatch = ruled[0]?.call.batchSize !== undefined;
  return (
    replies.find((reply): reply is Outcome => 'fault' in reply || 'status' in reply) ?? {
      status: 200,
      headers: { 'content-type': 'application/json' },
      body: toJson(isBatch ? answers : answers[0]),
    }
  );
}

/** Undefined for anything but JSON. */
export function parseJson(body: Buffer | string): unknown {
  const text = body.toString();
  try {
    // The exact parser is far slower, so it runs only where there may be a long number.
    return /[:,[]\s*-?\d{16}/.test(text) ? parse(text, null, parseNumber) : JSON.parse(text);
  } catch {
    return undefined;
  }
}

function parseNumber(text: string): number | bigint {
  return /^-?\d+$/.test(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text);
}

function toJson(value: unknown): Buffer {
  return Buffer.from(stringify(value) ?? '');
}

function isRpcRequest(item: unknown): item is RpcRequest {
  return typeof item === 'object' && item !== null && 'method' in item && typeof item.method === 'string';
}

function readReply(raw: RawReply): Reply {
  const message = raw.status === 200 ? parseJson(raw.body) : undefined;
  if (typeof message !== 'object' || message === null) return raw;
  if ('error' in message && message.error) return { error: message.error } as Reply;
  return 'result' in message ? { result: message.result } : raw;
}
