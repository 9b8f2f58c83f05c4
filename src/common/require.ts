import { createRequire } from 'node:module';

/**
 * Loads a CommonJS package. Unlike `import`, this can wait until first use without making its caller asynchronous,
 * and it skips Node's scan for named exports, which costs about 4 MB.
 */
export const require: (name: string) => unknown = createRequire(import.meta.url);
