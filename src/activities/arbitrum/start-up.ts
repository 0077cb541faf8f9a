import type { Address } from 'viem';
import type { ArbitrumSettings } from '../../config/settings';
import type { RollupContext } from '../rollup';
import { MisconfiguredError } from '../rpc/errors';
import { messageOf } from '../support';
import { rollupAbi } from './abi';
import type { Connections } from './connections';
import type { Deployment } from './deployment';
import { requireNodeChain, stakingRequirements } from './requirements';

type Context = RollupContext<ArbitrumSettings>;

/** A node of another chain is refused. One that is merely down is waited for. */
export async function checkNode({ settings, log }: Context, connections: Connections): Promise<void> {
  try {
    await requireNodeChain(connections, settings.rollup.chainId);
  } catch (error) {
    if (!(error instanceof MisconfiguredError)) return log.warn({ error: messageOf(error) }, 'the Nitro node is down');
    connections.close();
    throw error;
  }
}

/**
 * Refuses an account that could not see a challenge through, unless it already has a stake to look after.
 * An endpoint that is merely down gives a plain error, on which the worker waits and asks again.
 */
export async function checkStaker(
  { l1, log }: Context,
  deployment: Deployment,
  connections: Connections,
  account: Address,
) {
  const reader = l1.at(await l1.refresh());
  const requirements = Object.values(stakingRequirements(reader, deployment, connections, account));
  const results = await Promise.allSettled(requirements.map((check) => check()));
  const faults = results.flatMap((result) => (result.status === 'rejected' ? [result.reason as unknown] : []));
  const { isStaked } = await reader.read({ address: deployment.rollup, abi: rollupAbi }, 'getStaker', [account]);
  if (faults.length > 0 && !isStaked) {
    const message = ['A staking strategy cannot start:', ...faults.map(messageOf)].join('\n- ');
    throw new (faults.some((fault) => fault instanceof MisconfiguredError) ? MisconfiguredError : Error)(message);
  }
  for (const fault of faults) log.error({ fault: messageOf(fault) }, 'starting only because a stake needs defending');
  log.warn('staking has run against the real contracts and a stand-in node, but not yet against a real Nitro node');
}
