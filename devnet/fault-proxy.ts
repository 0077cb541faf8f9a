import { Agent } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocketServer } from 'ws';
import { pickFreePort } from '../src/temporal/ports';
import { applyRules, type Relay, readCalls } from './fault-exchange';
import { relayHttp } from './fault-http';
import type { Call, Rule } from './fault-rules';
import { relayWebsocket } from './fault-websocket';
import { close, createPatientServer, listen } from './loopback';

export * from './fault-pool';
export * from './fault-rules';

/** A method, several, a test, or `*` for every call. */
export type Match = string | readonly string[] | ((call: Call) => boolean);

/** `at` is Unix milliseconds, with fractions. */
export type Observation = { phase: 'request' | 'reply'; at: number; call: Call };

export type FaultProxy = Awaited<ReturnType<typeof startFaultProxy>>;

/**
 * Stands in front of an HTTP or websocket endpoint and misbehaves on request. Everything that sets a fault returns
 * the function that removes it. Rules apply in the order they were added.
 *
 * @example
 * const proxy = await startFaultProxy(anvil.url);
 * proxy.on('eth_sendRawTransaction', after(() => worker.kill()), { times: 1 });
 * const heal = proxy.on('eth_getLogs', answerStatus(429));
 */
export async function startFaultProxy(targetUrl: string) {
  const target = new URL(targetUrl.replace(/^ws/, 'http'));
  const entries = new Set<{ match: Match; rule: Rule; skip: number; times: number; matched: number }>();
  const observers = new Set<(observation: Observation) => void>();
  const counts = new Map<string, number>();
  const sockets = new Set<Socket>();
  const ruleErrors: unknown[] = [];
  let muted = false;
  let idleLimitMs = 0;
  let stopped = false;

  function rulesFor(call: Call): Rule[] {
    return [...entries]
      .filter((entry) => matches(entry.match, call) && ++entry.matched > entry.skip)
      .filter(({ matched, skip, times }) => matched <= skip + times)
      .map(({ rule }) => rule);
  }

  function announce(phase: Observation['phase'], calls: Call[], at = now()) {
    for (const observer of observers) for (const call of calls) observer({ phase, at, call });
  }

  const relay: Relay = async (exchange) => {
    const arrivedAt = now();
    const { calls, isRpc } = readCalls(exchange);
    for (const { method } of calls) counts.set(method, (counts.get(method) ?? 0) + 1);
    try {
      announce('request', calls, arrivedAt);
      const ruled = calls.map((call) => ({ call, rules: rulesFor(call) }));
      const outcome = await applyRules(exchange, isRpc, ruled);
      if ('status' in outcome) announce('reply', calls);
      return outcome;
    } catch (error) {
      ruleErrors.push(error);
      return { fault: 'cut' };
    }
  };

  const agent = new Agent({ keepAlive: true });
  const websockets = new WebSocketServer({ noServer: true, maxPayload: 0, autoPong: false });
  const server = createPatientServer()
    .on('connection', (socket: Socket) => {
      sockets.add(socket.once('close', () => sockets.delete(socket)));
    })
    .on('request', (request, response) => void relayHttp(target, agent, relay, request, response))
    .on('upgrade', (request, socket, head) => {
      websockets.handleUpgrade(request, socket, head, (client) => relayWebsocket(target, relay, client, () => muted));
    });
  const port = await listen(server, await pickFreePort());

  const lastTraffic = new WeakMap<Socket, { bytes: number; at: number }>();
  const idleSweep = setInterval(() => {
    for (const socket of sockets) {
      const bytes = socket.bytesRead + socket.bytesWritten;
      const last = lastTraffic.get(socket);
      if (last?.bytes !== bytes) lastTraffic.set(socket, { bytes, at: now() });
      else if (idleLimitMs > 0 && now() - last.at >= idleLimitMs) socket.resetAndDestroy();
    }
  }, 100).unref();

  function shutDoor(): Promise<void> {
    const closed = close(server);
    for (const socket of sockets) socket.destroy();
    return closed;
  }

  return {
    url: `http://127.0.0.1:${port}`,
    wsUrl: `ws://127.0.0.1:${port}`,

    /** Applies `rule` to matching calls: after letting `skip` of them pass, to the next `times`. */
    on(match: Match, rule: Rule, { skip = 0, times = Number.POSITIVE_INFINITY } = {}) {
      const entry = { match, rule, skip, times, matched: 0 };
      entries.add(entry);
      return () => void entries.delete(entry);
    },
    clearRules: () => entries.clear(),

    /** Closes the port and cuts what is open. */
    async refuseConnections() {
      await shutDoor();
      return async () => {
        if (!stopped && !server.listening) await listen(server, port);
      };
    },
    muteWebsockets() {
      muted = true;
      return () => {
        muted = false;
      };
    },
    cutWebsockets() {
      for (const client of websockets.clients) client.terminate();
    },
    /** Resets connections that carry no data for this long. Unlike a NAT gateway, it cannot see TCP keep-alives. */
    dropIdleFlows(afterMs: number) {
      idleLimitMs = afterMs;
      return () => {
        idleLimitMs = 0;
      };
    },

    /** Calls received, each batch item counted, of one method or of all. */
    count: (method?: string) =>
      method === undefined ? [...counts.values()].reduce((sum, count) => sum + count, 0) : (counts.get(method) ?? 0),
    counts: (): Record<string, number> => Object.fromEntries(counts),
    resetCounts: () => counts.clear(),
    observe(observer: (observation: Observation) => void) {
      observers.add(observer);
      return () => void observers.delete(observer);
    },

    /** Rejects if a rule or an observer ever threw, which the caller only saw as a cut connection. */
    async stop() {
      stopped = true;
      clearInterval(idleSweep);
      await shutDoor();
      agent.destroy();
      if (ruleErrors.length > 0) throw ruleErrors[0];
    },
  };
}

function matches(match: Match, call: Call): boolean {
  if (typeof match === 'function') return match(call);
  return match === '*' || [match].flat().includes(call.method);
}

function now(): number {
  return performance.timeOrigin + performance.now();
}
