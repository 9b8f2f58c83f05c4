// The last step of the build: writes the JSON Schema for editors, and the validator that ajv compiles from it.
import { chmodSync, writeFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import standalone from 'ajv/dist/standalone/index.js';
import { schema } from '../config/schema.js';
import { packageFile } from '../system/installation.js';

const ajv = new Ajv({ allErrors: true, allowUnionTypes: true, code: { source: true } });
writeFileSync(packageFile('dist/config/validator.cjs'), standalone.default(ajv, ajv.compile(schema)));
writeFileSync(packageFile('dist/config.schema.json'), `${JSON.stringify(schema, undefined, 2)}\n`);
chmodSync(packageFile('dist/cli/main.js'), 0o755);
