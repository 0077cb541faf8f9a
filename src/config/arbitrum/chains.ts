import type { Address } from 'viem';
import { z } from 'zod';
import * as value from '../values';

/** A chain is known by its bridge, which outlives upgrades and names the live rollup contract. */
export interface Chain {
  name: string | undefined;
  chainId: number;
  parentChainId: number | undefined;
  bridge: Address;
}

export const presets: Chain[] = [
  {
    name: 'arb1',
    chainId: 42161,
    parentChainId: 1,
    bridge: value.address.parse('0x8315177ab297ba92a06054ce80a67ed4dbd7ed3a'),
  },
  {
    name: 'nova',
    chainId: 42170,
    parentChainId: 1,
    bridge: value.address.parse('0xc1ebd02f738644983b6c4b2d440b8e77dde276bd'),
  },
  {
    name: 'sepolia-rollup',
    chainId: 421614,
    parentChainId: 11155111,
    bridge: value.address.parse('0x38f918d0e9f1b721edaa41302e399fa1b79333a9'),
  },
];

const entry = z
  .object({
    'chain-name': z.string().optional(),
    'parent-chain-id': z.int().positive().optional(),
    'chain-config': z.object({ chainId: z.int().positive() }),
    rollup: z.object({ bridge: value.address }),
  })
  .transform(
    (info): Chain => ({
      name: info['chain-name'],
      chainId: info['chain-config'].chainId,
      parentChainId: info['parent-chain-id'],
      bridge: info.rollup.bridge,
    }),
  );

/** Nitro's `chain.info-json`: a list of chains. One chain alone is taken as a list of one. */
export const chainInfoJson = z.string().transform((text, context): Chain[] => {
  const refuse = (message: string) => {
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  };
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return refuse("write the JSON list that Nitro's --chain.info-json takes; this is not JSON");
  }
  const chains = z.array(entry).min(1).safeParse([json].flat());
  if (chains.success) return chains.data;
  const field = chains.error.issues[0]?.path.slice(1).join('.');
  return refuse(
    `each chain needs chain-config.chainId and rollup.bridge; ${field || 'the chain'} is missing or malformed`,
  );
});
