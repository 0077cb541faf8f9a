import { z } from 'zod';
import type { Proof } from '../../rules/proofs';
import { createRpcClient, type RpcClient } from '../rpc/client';

export interface ProverConnection {
  url: string;
  redact(text: string): string;
  signal?: AbortSignal;
}

const specSchema = z.looseObject({ chain_id: z.number().optional(), proof_type_desc: z.unknown().optional() });
export type ProverSpec = z.infer<typeof specSchema>;

/** The prover sends arrays of byte values, and the proxy base64. */
const bytes = z.union([
  z.base64(),
  z.array(z.int().min(0).max(255)).transform((values) => Buffer.from(values).toString('base64')),
]);
export const proofSchema = z.object({ proof: bytes, final_pair: bytes });

const SPEC_TIMEOUT_MS = 10_000;
/** A real proof is under 20 kB, even as an array. */
const MAX_REPLY_BYTES = 256 * 1024;
/** What provers up to v0.1.4 call an aggregated proof. */
const AGGREGATED_PROOF_TYPE = 4;

async function connected<T>({ url, redact }: ProverConnection, use: (prover: RpcClient) => Promise<T>): Promise<T> {
  const prover = createRpcClient({
    name: 'the prover',
    url,
    redact,
    timeoutMs: SPEC_TIMEOUT_MS,
    maxReplyBytes: MAX_REPLY_BYTES,
  });
  try {
    return await use(prover);
  } finally {
    prover.close();
  }
}

export function readSpec(connection: ProverConnection): Promise<ProverSpec> {
  return connected(connection, (prover) => prover.request('spec', [], specSchema, { signal: connection.signal }));
}

/** The connection stays silent until the proof is done, which can take hours. */
export async function requestProof(connection: ProverConnection, trace: string, timeoutMs: number): Promise<Proof> {
  const spec = await readSpec(connection);
  const params = spec.proof_type_desc === undefined ? [trace] : [trace, AGGREGATED_PROOF_TYPE];
  return connected(connection, (prover) =>
    prover.request('prove', params, proofSchema, { signal: connection.signal, timeoutMs }),
  );
}
