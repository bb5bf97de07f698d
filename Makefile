SOJOURN := $(or $(CARGO_TARGET_DIR),target)/release/sojourn

.PHONY: demo test build install docs prerequisites

demo: build
	$(SOJOURN) examples/kaczynski-examples.sj

test: prerequisites
	cargo test --locked

build: prerequisites
	cargo build --release --locked

install: prerequisites
	cargo install --locked --path .

# Rewrites the reference, and the output shown under each example in the manual.
docs: prerequisites
	UPDATE_DOCS=1 cargo test --locked --lib reference
	UPDATE_DOCS=1 cargo test --locked --test suite manual

prerequisites:
	@sh scripts/prerequisites
