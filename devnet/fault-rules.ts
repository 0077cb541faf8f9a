/** One JSON-RPC call, or one request of another kind. Integers above 2^53 are bigints, in params and results alike. */
export type Call = {
  /** For EC2 the action, such as `StartInstances`; for plain HTTP the likes of `GET /health`. */
  method: string;
  params: unknown[];
  id: unknown;
  /** The whole request that it came in. */
  body: Buffer;
  /** Undefined outside a batch. */
  batchSize: number | undefined;
  transport: 'http' | 'ws';
  /** Aborts when the caller's connection closes. */
  signal: AbortSignal;
};

export type RpcFailure = { code: number; message: string; data?: unknown };
export type RawReply = {
  status: number;
  headers?: Record<string, string | string[] | undefined>;
  body: Buffer | string;
};

/** A raw reply or a fault befalls the whole request, also when only one item of a batch asks for it. */
export type Reply = { result: unknown } | { error: RpcFailure } | RawReply | { fault: 'hang' | 'stall' | 'cut' };

/**
 * `forward` hands the call to the later rules and then the target. `ask` puts a question of the rule's own to the
 * target, uncounted and past all rules.
 */
export type Rule = (
  call: Call,
  forward: (params?: unknown[]) => Promise<Reply>,
  ask: (method: string, params: unknown[]) => Promise<Reply>,
) => Reply | Promise<Reply>;

export const answer =
  (result: unknown): Rule =>
  () => ({ result });

export const answerError =
  (message: string, code = -32000, data?: unknown): Rule =>
  () => ({ error: { code, message, data } });

/** A websocket has no status, so there the call gets an error with the status as its code. */
export const answerStatus =
  (status: number, body = '', headers: RawReply['headers'] = {}): Rule =>
  () => ({ status, body, headers });

/** Says nothing, ever. */
export const hang: Rule = () => ({ fault: 'hang' });

/** Sends the headers and the start of a body, then nothing more. */
export const stall: Rule = () => ({ fault: 'stall' });

export const cut: Rule = () => ({ fault: 'cut' });

/** Awaits `callback` before the target sees the call. If the caller is gone by then, the target never does. */
export function before(callback: (call: Call) => unknown): Rule {
  return async (call, forward) => {
    await callback(call);
    // The end of a process that the callback killed is noticed before its closed connection is.
    await new Promise((resolve) => setTimeout(resolve, 10));
    return call.signal.aborted ? { fault: 'cut' } : forward();
  };
}

/** Awaits `callback` once the target has answered, before the caller hears of it. */
export function after(callback: (call: Call, reply: Reply) => unknown): Rule {
  return async (call, forward) => {
    const reply = await forward();
    await callback(call, reply);
    return reply;
  };
}

/** The target gets the call, but the caller gets what `rule` says: `afterForwarding(cut)` loses the reply. */
export function afterForwarding(rule: Rule): Rule {
  return async (call, forward, ask) => {
    const reply = await forward();
    return rule(call, async () => reply, ask);
  };
}

export function rewriteParams(rewrite: (params: unknown[], call: Call) => unknown[] | Promise<unknown[]>): Rule {
  return async (call, forward) => forward(await rewrite(call.params, call));
}

export function rewriteResult<Result>(rewrite: (result: Result, call: Call) => unknown): Rule {
  return async (call, forward) => {
    const reply = await forward();
    return 'result' in reply ? { result: await rewrite(reply.result as Result, call) } : reply;
  };
}
