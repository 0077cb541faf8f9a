// No test may find real AWS credentials or reach for the instance metadata service.
Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_ACCESS_KEY_ID: 'devnet',
  AWS_SECRET_ACCESS_KEY: 'devnet-secret',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});
