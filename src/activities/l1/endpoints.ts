import type { L1Settings } from '../../config/settings';
import { createRpcClient, type Requester, type RpcClient } from '../rpc/client';
import { isRevert, MisconfiguredError, NoAnswerError } from '../rpc/errors';
import { quantity } from '../rpc/schemas';
import { type Head, headSchema } from './head';

export interface Endpoint extends Requester {
  name: string;
  /** The last head it reported. */
  head: Head | undefined;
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
      if (head && checkedId !== undefined) onHead(endpoint, head);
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
    let checkedId: number | undefined;

    const endpoint: Endpoint = {
      name,
      head: undefined,
      lastHeadAt: 0,
      lastFailedAt: 0,
      async checkChain() {
        if (checkedId !== undefined) return checkedId;
        const id = await client.request('eth_chainId', [], quantity);
        chain ??= { id, source: `${name} serves` };
        if (id !== chain.id) {
          throw new MisconfiguredError(
            `${name} serves chain ${id}, but ${chain.source} chain ${chain.id}. Give it a URL of the right chain.`,
          );
        }
        checkedId = id;
        return id;
      },
      async request(method, params, schema, options) {
        try {
          await endpoint.checkChain();
          return await client.request(method, params, schema, options);
        } catch (error) {
          if (error instanceof NoAnswerError) endpoint.lastFailedAt = Date.now();
          throw error;
        }
      },
    };
    return endpoint;
  });

  function bestFirst(): Endpoint[] {
    const highest = Math.max(...all.map(({ head }) => head?.number ?? 0));
    const demerits = ({ head, lastFailedAt }: Endpoint) =>
      (highest - (head?.number ?? 0) > TOLERATED_LAG_BLOCKS ? 2 : 0) +
      (Date.now() - lastFailedAt < DISTRUST_AFTER_FAILURE_MS ? 1 : 0);
    return all.toSorted((a, b) => demerits(a) - demerits(b));
  }

  return {
    all,
    async request(method, params, schema, options) {
      let firstError: unknown;
      for (const endpoint of bestFirst()) {
        try {
          return await endpoint.request(method, params, schema, options);
        } catch (error) {
          if (isRevert(error)) throw error;
          firstError ??= error;
        }
      }
      throw firstError;
    },
    close() {
      for (const client of clients) client.close();
    },
  };
}
