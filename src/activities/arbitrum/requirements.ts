import { type Address, encodeFunctionData, erc20Abi, type Hex } from 'viem';
import type { Reader } from '../l1/reader';
import { MisconfiguredError, RpcError } from '../rpc/errors';
import { messageOf } from '../support';
import { rollupAbi, rollupAdminAbi } from './abi';
import type { Connections } from './connections';
import type { Deployment } from './deployment';
import { readChallengeRules } from './edge-tree';

/**
 * What a validator needs of its node and its chain. Each says what it found, or throws `MisconfiguredError` with the fix.
 * Any other error means that it could not find out.
 */

const isUnknownMethod = (error: unknown) => error instanceof RpcError && error.code === -32601;

export async function requireNodeChain({ node }: Connections, expected: number): Promise<string> {
  const found = await node.chainId();
  if (found === expected) return `chain ${found}`;
  throw new MisconfiguredError(
    `ARBITRUM_NODE_RPC serves chain ${found}, not ${expected}. Give a node of that chain, or set ARBITRUM_CHAIN_ID.`,
  );
}

export async function requireBlockValidator({ node }: Connections): Promise<string> {
  try {
    const [batches] = await Promise.all([node.validatedBatches(), node.requireValidationInputs()]);
    return `${batches} batches validated`;
  } catch (error) {
    if (!isUnknownMethod(error)) throw error;
    throw new MisconfiguredError(
      `${messageOf(error)}. Staking needs your own node, run with --node.block-validator.enable and with arb and arbdebug in --http.api.`,
    );
  }
}

export async function requireMachine({ validation }: Connections, moduleRoot: Hex): Promise<string> {
  if (!validation) throw new MisconfiguredError('Staking needs ARBITRUM_VALIDATION_RPC and ARBITRUM_JWT_SECRET_FILE.');
  const roots = await validation.moduleRoots().catch((error: unknown) => {
    const fault = messageOf(error);
    if (/\b40[13]\b/.test(fault)) {
      throw new MisconfiguredError(
        `${fault}. Check that ARBITRUM_JWT_SECRET_FILE is the node's jwtsecret, and that the two clocks agree.`,
      );
    }
    throw new (isUnknownMethod(error) ? MisconfiguredError : Error)(`${fault}. Check ARBITRUM_VALIDATION_RPC.`);
  });
  if (roots.includes(moduleRoot)) return `it has the machine ${moduleRoot}`;
  throw new MisconfiguredError(
    `The validation server lacks the chain's machine, module root ${moduleRoot}. Upgrade the node.`,
  );
}

export async function requireAllowlisted({ read }: Reader, deployment: Deployment, account: Address): Promise<string> {
  const rollup = { address: deployment.rollup, abi: rollupAbi };
  const [open, listed, executor] = await Promise.all([
    read(rollup, 'validatorWhitelistDisabled'),
    read(rollup, 'isValidator', [account]),
    read(rollup, 'owner'),
  ]);
  if (open || listed) return open ? 'anyone may validate' : `${account} is listed`;
  const data = encodeFunctionData({ abi: rollupAdminAbi, args: [[account], [true]] });
  throw new MisconfiguredError(
    `${account} is not on the validator allowlist. The chain's owner can add it through the upgrade executor: ` +
      `cast send ${executor} "executeCall(address,bytes)" ${deployment.rollup} ${data}`,
  );
}

/** Whether there is room for one assertion and for an edge at each level, which is what answering one rival takes. */
export async function requireStakeTokens(
  reader: Reader,
  deployment: Deployment,
  account: Address,
  cap: bigint | undefined,
): Promise<string> {
  const rollup = { address: deployment.rollup, abi: rollupAbi };
  const [{ stakes }, baseStake, { amountStaked }, balance] = await Promise.all([
    readChallengeRules(reader, deployment.challengeManager),
    reader.read(rollup, 'baseStake'),
    reader.read(rollup, 'getStaker', [account]),
    reader.read({ address: deployment.stakeToken, abi: erc20Abi }, 'balanceOf', [account]),
  ]);
  const needed = stakes.reduce((total, stake) => total + stake, baseStake);
  const cost = `answering one rival takes ${needed} wei of the token ${deployment.stakeToken}`;
  if (cap !== undefined && cap < needed) throw new MisconfiguredError(`${cost}. Raise VALIDATOR_MAX_BONDS_AT_RISK.`);
  const held = `${cost}, and ${account} has ${balance + amountStaked}`;
  if (balance + amountStaked < needed)
    throw new MisconfiguredError(`${held}. Send it more; ether is not wrapped for you.`);
  return held;
}

export function stakingRequirements(
  reader: Reader,
  deployment: Deployment,
  connections: Connections,
  account: Address,
) {
  const moduleRoot = () => reader.read({ address: deployment.rollup, abi: rollupAbi }, 'wasmModuleRoot');
  return {
    'Block validator': () => requireBlockValidator(connections),
    'Validation server': async () => requireMachine(connections, await moduleRoot()),
    Allowlist: () => requireAllowlisted(reader, deployment, account),
  };
}
