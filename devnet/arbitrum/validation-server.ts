import { createHmac, randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { parse, stringify } from 'lossless-json';
import { type Hex, hexToBytes } from 'viem';
import { WebSocketServer } from 'ws';
import { finishedMachineProof } from '../../src/activities/arbitrum/encoding';
import type { RpcMethods } from '../json-rpc-server';
import { close, createPatientServer, listen } from '../loopback';
import { WASM_MODULE_ROOT } from './contracts';
import type { L2Chain, Machine } from './l2-chain';
import { OPAQUE_INPUT } from './nitro-node';

export type ValidationServer = Awaited<ReturnType<typeof startValidationServer>>;

/** A stand-in for Nitro's validation server: websocket only, behind a JWT, with run ids above 2^53. */
export async function startValidationServer(chain: L2Chain) {
  const secret = randomBytes(32);
  const runs = new Map<bigint, Machine>();
  const stats = { hashRequests: 0, proofRequests: 0, openRuns: () => runs.size };
  const faults: { badProofs?: boolean; beforeHashes?(stepSize: bigint): Promise<unknown> | undefined } = {};
  let nextRun = 2n ** 63n + 1n;

  function run(id: bigint): Machine {
    const machine = runs.get(id);
    if (!machine) throw new Error('run not found');
    return machine;
  }

  const methods: RpcMethods = {
    validation_wasmModuleRoots: () => [WASM_MODULE_ROOT],
    async validation_createExecutionRun([root, input, bold]: [Hex, { Id: bigint; DelayedMsgNr: bigint }, boolean]) {
      if (root !== WASM_MODULE_ROOT) throw new Error(`no machine with module root ${root}`);
      if (input.DelayedMsgNr !== OPAQUE_INPUT.DelayedMsgNr) throw new Error('the input was altered on its way');
      if (bold !== true) throw new Error('this stand-in has only the BoLD machine');
      const id = nextRun++;
      runs.set(id, await chain.machine(Number(input.Id)));
      return id;
    },
    async validation_getMachineHashesWithStepSize([id, from, stepSize, count]: [bigint, bigint, bigint, bigint]) {
      const { hashAt, lastStep } = run(id);
      stats.hashRequests++;
      await faults.beforeHashes?.(stepSize);
      const hashes = [hashAt(from)];
      // Like Nitro, it takes one step before it looks whether the machine has halted.
      for (let step = from + stepSize; hashes.length < count; step += stepSize) {
        hashes.push(hashAt(step));
        if (step >= lastStep) break;
      }
      return hashes;
    },
    validation_getProofAt([id, step]: [bigint, bigint]) {
      const { before, after, lastStep } = run(id);
      stats.proofRequests++;
      if (step > 0n && step < lastStep) throw new Error('this stand-in cannot prove a filler step');
      const proof = finishedMachineProof((step === 0n) === !faults.badProofs ? before : after);
      return Buffer.from(hexToBytes(proof)).toString('base64');
    },
    validation_execKeepAlive: ([id]: [bigint]) => void run(id),
    validation_closeExec: ([id]: [bigint]) => void runs.delete(id),
  };

  const server = createPatientServer().on('request', (_, response) => response.writeHead(403).end());
  const sockets = new WebSocketServer({
    server,
    maxPayload: 32 * 2 ** 20,
    verifyClient: ({ req }: { req: IncomingMessage }) => isAuthorized(req.headers.authorization, secret),
  });
  sockets.on('connection', (socket) => {
    socket.on('error', () => socket.terminate());
    socket.on('message', async (text) => socket.send(stringify(await answer(methods, text.toString())) ?? ''));
  });
  const port = await listen(server, 0);

  return {
    url: `ws://127.0.0.1:${port}`,
    jwtSecret: `0x${secret.toString('hex')}`,
    stats,
    faults,
    async stop() {
      for (const socket of sockets.clients) socket.terminate();
      await close(server);
    },
  };
}

async function answer(methods: RpcMethods, text: string) {
  const { id, method, params = [] } = parse(text, null, BigInt) as { id: unknown; method: string; params?: unknown[] };
  try {
    const handler = methods[method];
    if (!handler) throw new Error(`the method ${method} does not exist/is not available`);
    return { jsonrpc: '2.0', id, result: (await handler(params, new AbortController().signal)) ?? null };
  } catch (error) {
    return { jsonrpc: '2.0', id, error: { code: -32000, message: (error as Error).message } };
  }
}

function isAuthorized(authorization: string | undefined, secret: Buffer): boolean {
  const [, header, claims, signature] = authorization?.match(/^Bearer ([\w-]+)\.([\w-]+)\.([\w-]+)$/) ?? [];
  if (!header || !claims) return false;
  if (signature !== createHmac('sha256', secret).update(`${header}.${claims}`).digest('base64url')) return false;
  const decode = (part: string) => JSON.parse(Buffer.from(part, 'base64url').toString());
  return decode(header).alg === 'HS256' && Math.abs(Date.now() / 1000 - decode(claims).iat) <= 60;
}
