SOJOURN := $(or $(CARGO_TARGET_DIR),target)/release/sojourn

.PHONY: demo test build install docs dist bench fuzz prerequisites

demo: build
	$(SOJOURN) examples/kaczynski-examples.sj

test: prerequisites
	cargo test --release --locked

build: prerequisites
	cargo build --release --locked

install: prerequisites
	cargo install --locked --path .

# Rewrites the reference, and the output shown under each example in the manual.
docs: prerequisites
	UPDATE_DOCS=1 cargo test --release --locked --lib reference
	UPDATE_DOCS=1 cargo test --release --locked --test suite manual

dist: build
	sh scripts/dist $(SOJOURN)

# The peers go into an environment that is thrown away afterwards.
bench: build
	@sh scripts/prerequisites python time
	peers=$$(mktemp -d) && trap 'rm -rf "$$peers"' EXIT && python3 -m venv "$$peers" \
		&& "$$peers/bin/pip" install --quiet -r benches/requirements.txt \
		&& "$$peers/bin/python" -B benches/compare.py $(SOJOURN)

# The tests' own fuzzing, on a new seed, for longer, and in a build that checks for overflow.
fuzz: prerequisites
	FUZZ_SEED=$$(date +%s) FUZZ_ROUNDS=20 cargo test --locked --test suite hardening

prerequisites:
	@sh scripts/prerequisites
