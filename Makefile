PYTHON ?= python3
JOBS = demo test lint bench surface install

.PHONY: $(JOBS)

$(JOBS):
	$(PYTHON) tasks.py $@
