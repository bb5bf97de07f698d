TARGET := $(or $(CARGO_TARGET_DIR),target)
SOJOURN := $(TARGET)/release/sojourn
TOOLS := $(TARGET)/python/bin
KATEX := katex@0.19.1
# The unit tests need a second build of the library. They are light, and so is that build without optimisation.
UNIT_TESTS := cargo test --locked --lib --config profile.dev.package.sojourn.opt-level=0

.PHONY: demo test test-python build install docs dist wheel bench fuzz prerequisites

demo: build
	$(SOJOURN) examples/kaczynski-examples.sj

test: prerequisites
	cargo test --locked --test suite
	cargo test --locked --doc
	$(UNIT_TESTS)

build: prerequisites
	cargo build --release --locked

install: prerequisites
	cargo install --locked --path .

# Rewrites the reference, and the output shown under each example in the manual.
docs: prerequisites
	UPDATE_DOCS=1 $(UNIT_TESTS) reference
	UPDATE_DOCS=1 cargo test --locked --test suite manual

dist: build
	sh scripts/dist $(SOJOURN)

# The wheel carries the licence texts of all that it links.
wheel: $(TOOLS)
	rm -rf python/sojourn/licences $(TARGET)/wheels
	sh scripts/licences sojourn-python python/sojourn/licences
	MATURIN_NO_MISSING_BUILD_BACKEND_WARNING=1 $(TOOLS)/maturin build --release --out $(TARGET)/wheels

# They run on the wheel as it is installed, and not on the checkout.
test-python: wheel
	@sh scripts/prerequisites node
	npm install --silent --no-save --no-package-lock --ignore-scripts --no-audit --no-fund --prefix $(TARGET)/python $(KATEX)
	$(TOOLS)/pip install --quiet --disable-pip-version-check --force-reinstall --no-deps $(TARGET)/wheels/*.whl
	$(TOOLS)/pytest -q -p no:cacheprovider --import-mode=importlib python/tests

$(TOOLS): .ci/requirements.txt
	@sh scripts/prerequisites python
	python3 -m venv $(TARGET)/python
	$(TOOLS)/pip install --quiet --disable-pip-version-check -r .ci/requirements.txt
	touch $(TOOLS)

# The peers go into an environment that is thrown away afterwards.
bench: build
	@sh scripts/prerequisites python time
	peers=$$(mktemp -d) && trap 'rm -rf "$$peers"' EXIT && python3 -m venv "$$peers" \
		&& "$$peers/bin/pip" install --quiet -r benches/requirements.txt \
		&& "$$peers/bin/python" -B benches/compare.py $(SOJOURN)

# The tests' own fuzzing, on a new seed and for longer.
fuzz: prerequisites
	FUZZ_SEED=$$(date +%s) FUZZ_ROUNDS=20 cargo test --locked --test suite hardening

prerequisites:
	@sh scripts/prerequisites
