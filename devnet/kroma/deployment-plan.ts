import { type Address, encodeDeployData, encodeFunctionData, getContractAddress, type Hex } from 'viem';
import type { AnvilAccount } from '../anvil';
import type { Artifact } from '../solidity';
import type { Call, L1 } from './l1';

export type Contract = Artifact & { address: Address };
export type DeploymentPlan = Awaited<ReturnType<typeof planDeployment>>;

/** Collects a deployer's calls, with each contract's address known in advance, so that all fit in one block. */
export async function planDeployment(l1: L1, deployer: AnvilAccount, proxyArtifact: Artifact) {
  const firstNonce = await l1.client.getTransactionCount({ address: deployer.address, blockTag: 'pending' });
  const calls: Call[] = [];

  function create({ abi, bytecode }: Artifact, args: readonly unknown[] = []): Contract {
    const address = getContractAddress({ from: deployer.address, nonce: BigInt(firstNonce + calls.length) });
    calls.push({ from: deployer, data: encodeDeployData({ abi, bytecode, args }) });
    return { abi, bytecode, address };
  }

  function call(to: Address, data: Hex) {
    calls.push({ from: deployer, to, data });
  }

  /** Points a proxy at `implementation`, and calls its `initialize` if given arguments for that. */
  function upgrade(proxy: Address, implementation: Contract, initialize?: readonly unknown[]) {
    const { abi } = proxyArtifact;
    if (!initialize) {
      return call(proxy, encodeFunctionData({ abi, functionName: 'upgradeTo', args: [implementation.address] }));
    }
    const data = encodeFunctionData({ abi: implementation.abi, functionName: 'initialize', args: initialize });
    call(proxy, encodeFunctionData({ abi, functionName: 'upgradeToAndCall', args: [implementation.address, data] }));
  }

  const createProxy = () => create(proxyArtifact, [deployer.address]).address;
  return { deployer, calls, create, createProxy, call, upgrade };
}
