// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// An EIP-1967 proxy. Parameters are immutables of the implementation, so changing one is an upgrade.
contract Proxy {
    bytes32 private constant IMPLEMENTATION_SLOT = bytes32(uint256(keccak256("eip1967.proxy.implementation")) - 1);
    address private immutable ADMIN;

    event Upgraded(address indexed implementation);

    constructor(address admin) {
        ADMIN = admin;
    }

    function upgradeTo(address implementation) public {
        require(msg.sender == ADMIN, "Proxy: only the admin may upgrade");
        bytes32 slot = IMPLEMENTATION_SLOT;
        assembly {
            sstore(slot, implementation)
        }
        emit Upgraded(implementation);
    }

    function upgradeToAndCall(address implementation, bytes calldata data) external {
        upgradeTo(implementation);
        (bool succeeded,) = implementation.delegatecall(data);
        require(succeeded, "Proxy: the call after the upgrade failed");
    }

    fallback() external payable {
        bytes32 slot = IMPLEMENTATION_SLOT;
        assembly {
            calldatacopy(0, 0, calldatasize())
            let succeeded := delegatecall(gas(), sload(slot), 0, calldatasize(), 0, 0)
            returndatacopy(0, 0, returndatasize())
            if iszero(succeeded) { revert(0, returndatasize()) }
            return(0, returndatasize())
        }
    }
}
