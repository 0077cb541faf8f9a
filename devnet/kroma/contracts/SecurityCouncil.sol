// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Implementation} from "./Common.sol";
import {StandInGovernor} from "./StandInGovernor.sol";

contract SecurityCouncil is Implementation {
    struct Transaction {
        address target;
        bool executed;
        uint256 value;
        bytes data;
    }

    address public immutable COLOSSEUM;
    StandInGovernor public immutable GOVERNOR;

    uint256 public transactionCount;
    mapping(uint256 id => Transaction) public transactions;
    mapping(uint256 id => uint256) public confirmations;
    mapping(uint256 id => mapping(address guardian => bool)) public isConfirmedBy;
    mapping(uint256 index => bool) public outputsDeleteRequested;

    event TransactionSubmitted(address indexed sender, uint256 indexed transactionId);
    event TransactionConfirmed(address indexed sender, uint256 indexed transactionId);
    event TransactionExecuted(address indexed sender, uint256 indexed transactionId);
    event ConfirmationRevoked(address indexed sender, uint256 indexed transactionId);
    event ValidationRequested(uint256 indexed transactionId, bytes32 outputRoot, uint256 l2BlockNumber);
    event DeletionRequested(uint256 indexed transactionId, uint256 indexed outputIndex);

    modifier onlyGuardian() {
        require(getVotes(msg.sender) > 0, "TokenMultiSigWallet: only allowed to governance token owner");
        _;
    }

    modifier open(uint256 id) {
        require(transactions[id].target != address(0), "TokenMultiSigWallet: no such transaction");
        require(!transactions[id].executed, "TokenMultiSigWallet: already executed");
        _;
    }

    constructor(address colosseum, StandInGovernor governor) {
        COLOSSEUM = colosseum;
        GOVERNOR = governor;
    }

    function requestValidation(bytes32 outputRoot, uint256 l2BlockNumber, bytes calldata undo) external {
        require(msg.sender == COLOSSEUM, "SecurityCouncil: only the Colosseum asks for validation");
        emit ValidationRequested(record(COLOSSEUM, 0, undo), outputRoot, l2BlockNumber);
    }

    function requestDeletion(uint256 index, bool force) external onlyGuardian {
        require(
            force || !outputsDeleteRequested[index],
            "SecurityCouncil: the output has already been requested to be deleted"
        );
        outputsDeleteRequested[index] = true;
        uint256 id = record(COLOSSEUM, 0, abi.encodeWithSignature("forceDeleteOutput(uint256)", index));
        confirmTransaction(id);
        emit DeletionRequested(id, index);
    }

    function submitTransaction(address target, uint256 value, bytes calldata data)
        external
        onlyGuardian
        returns (uint256)
    {
        return record(target, value, data);
    }

    function confirmTransaction(uint256 id) public onlyGuardian open(id) {
        require(!isConfirmedBy[id][msg.sender], "TokenMultiSigWallet: already confirmed");
        isConfirmedBy[id][msg.sender] = true;
        confirmations[id] += getVotes(msg.sender);
        emit TransactionConfirmed(msg.sender, id);
        if (isConfirmed(id)) executeTransaction(id);
    }

    function revokeConfirmation(uint256 id) external onlyGuardian open(id) {
        require(isConfirmedBy[id][msg.sender], "TokenMultiSigWallet: nothing to revoke");
        isConfirmedBy[id][msg.sender] = false;
        confirmations[id] -= getVotes(msg.sender);
        emit ConfirmationRevoked(msg.sender, id);
    }

    function executeTransaction(uint256 id) public open(id) {
        require(isConfirmed(id), "TokenMultiSigWallet: too few confirmations");
        Transaction storage transaction = transactions[id];
        transaction.executed = true;
        (bool succeeded,) = transaction.target.call{value: transaction.value}(transaction.data);
        require(succeeded, "TokenMultiSigWallet: the call failed");
        emit TransactionExecuted(msg.sender, id);
    }

    function generateTransactionId(address target, uint256 value, bytes memory data) public view returns (uint256) {
        return uint256(keccak256(abi.encode(target, value, data, clock())));
    }

    function getConfirmationCount(uint256 id) external view returns (uint256) {
        return confirmations[id];
    }

    function isConfirmed(uint256 id) public view returns (bool) {
        return confirmations[id] >= quorum();
    }

    function getVotes(address account) public view returns (uint256) {
        return GOVERNOR.getVotes(account);
    }

    function quorum() public view returns (uint256) {
        return GOVERNOR.quorum();
    }

    function clock() public view returns (uint48) {
        return uint48(block.number);
    }

    function record(address target, uint256 value, bytes memory data) private returns (uint256 id) {
        id = generateTransactionId(target, value, data);
        require(target != address(0), "TokenMultiSigWallet: the target is missing");
        require(transactions[id].target == address(0), "TokenMultiSigWallet: submitted twice");
        transactions[id] = Transaction(target, false, value, data);
        transactionCount++;
        emit TransactionSubmitted(msg.sender, id);
    }
}
