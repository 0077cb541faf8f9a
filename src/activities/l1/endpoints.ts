import type { L1Settings } from '../../config/settings';
import { createRpcClient, type Requester, type RpcClient } from '../rpc/client';
import { isRevert, isThrottled, MisconfiguredError, NoAnswerError } from '../rpc/errors';
import { quantity } from '../rpc/schemas';
import { type Head, headSchema } from './head';

export interface Endpoint extends Requester {
  name: string;
  /** The last head it reported. */
  head: Head | undefined;
  /** These two are by `performance.now()`, which a change of the host's clock does not move. */
  lastHeadAt: number;
  lastFailedAt: number;
  checkChain(): Promise<number>;
}

export interface Endpoints extends Requester {
  all: Endpoint[];
  close(): void;
}

export interface EndpointsOptions {
  settings: L1Settings;
  /** The setting that the URLs came from, for errors. */
  setting: string;
  redact(text: string): string;
  onHead(endpoint: Endpoint, head: Head): void;
  onError(): void;
}

const DISTRUST_AFTER_FAILURE_MS = 30_000;
/** Endpoints hear of a block at slightly different times. */
const TOLERATED_LAG_BLOCKS = 1;

/** Several URLs for one chain. None is used before it has shown the right chain id. */
export function createEndpoints({ settings, setting, redact, onHead, onError }: EndpointsOptions): Endpoints {
  const clients: RpcClient[] = [];
  let chain = settings.chainId === undefined ? undefined : { id: settings.chainId, source: 'the settings expect' };

  const all = settings.urls.map((url, position): Endpoint => {
    const name = settings.urls.length > 1 ? `${setting} (URL ${position + 1})` : setting;
    const onItem = (item: unknown) => {
      const head = headSchema.safeParse(item).data;
      if (head && isChecked) onHead(endpoint, head);
    };
    const client = createRpcClient({
      name,
      url,
      redact,
      onError,
      timeoutMs: settings.requestTimeoutMs,
      maxConcurrency: settings.maxConcurrency,
      subscription: { params: ['newHeads'], onItem },
    });
    clients.push(client);
    let check: Promise<number> | undefined;
    let isChecked = false;

    async function askChain(): Promise<number> {
      const id = await client.request('eth_chainId', [], quantity);
      chain ??= { id, source: `${name} serves` };
      if (id !== chain.id) {
        throw new MisconfiguredError(
          `${name} serves chain ${id}, but ${chain.source} chain ${chain.id}. Give it a URL of the right chain.`,
        );
      }
      isChecked = true;
      return id;
    }

    const endpoint: Endpoint = {
      name,
      head: undefined,
      lastHeadAt: Number.NEGATIVE_INFINITY,
      lastFailedAt: Number.NEGATIVE_INFINITY,
      checkChain() {
        check ??= askChain().catch((error: unknown) => {
          check = undefined;
          throw error;
        });
        return check;
      },
      async request(method, params, schema, options) {
        try {
          await endpoint.checkChain();
          return await client.request(method, params, schema, options);
        } catch (error) {
          if (error instanceof NoAnswerError || isThrottled(error)) endpoint.lastFailedAt = performance.now();
          // What comes back after an outage may be another node.
          if (error instanceof NoAnswerError && !isThrottled(error) && isChecked)
            [check, isChecked] = [undefined, false];
          throw error;
        }
      },
    };
    return endpoint;
  });

  function bestFirst(): Endpoint[] {
    const highest = Math.max(...all.map(({ head }) => head?.number ?? 0));
    const demerits = ({ head, lastFailedAt }: Endpoint) =>
      (!head || highest - head.number > TOLERATED_LAG_BLOCKS ? 2 : 0) +
      (performance.now() - lastFailedAt < DISTRUST_AFTER_FAILURE_MS ? 1 : 0);
    return all.toSorted((a, b) => demerits(a) - demerits(b));
  }

  return {
    all,
    async request(method, params, schema, options) {
      let firstError: unknown;
      // A node may answer for blocks that it lacks as if they were empty.
      const hasBlock = ({ head }: Endpoint) => (head?.number ?? 0) + TOLERATED_LAG_BLOCKS >= (options?.needsBlock ?? 0);
      for (const endpoint of bestFirst().filter(hasBlock)) {
        try {
          return await endpoint.request(method, params, schema, options);
        } catch (error) {
          if (isRevert(error)) throw error;
          firstError ??= error;
        }
      }
      throw firstError ?? new NoAnswerError(`${setting}, ${method}: block ${options?.needsBlock} has not been reached`);
    },
    close() {
      for (const client of clients) client.close();
    },
  };
}
