package tensorio_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tensordeli/tensordeli/internal/testkit/testenv"
	"github.com/tensordeli/tensordeli/tensor"
	"github.com/tensordeli/tensordeli/tensorio"
)

// exchange follows the manual's lines for NumPy. It checks what we wrote
// against them, and writes files for us.
const exchange = `
import scipy.io, scipy.sparse
ours = scipy.io.loadmat("model.mat", simplify_cells=True)
assert json.loads(ours["meta"]) == meta and meta["modes"][0]["labels"] == ["=Bern", "Zürich"]
assert np.array_equal(ours["weights"], weights) and np.array_equal(ours["factors"][2], factors[2])
np.testing.assert_allclose(np.load("std.npy"), std, rtol=1e-14)
assert all(np.array_equal(ours[name], arrays[name]) for name in ["units_0", "noise_1", "draws_1"])
for file in np.load("filled.npz"), scipy.io.loadmat("filled.mat", simplify_cells=True):
    np.testing.assert_allclose(file["data"], full, rtol=1e-14)
    assert list(file["labels_0"]) == ["=Bern", "Zürich"]

x = np.arange(2400.0).reshape(10, 12, 20)
np.savez_compressed("theirs.npz", x=np.asfortranarray(x), axis=np.arange(10))
scipy.io.savemat("theirs.mat", {"s": {"note": "é", "inner": {"x": x.astype("i2")}}}, do_compression=True)
scipy.io.savemat("sparse.mat", {"a": scipy.sparse.csc_matrix([[0, 0, 2.5], [1, 0, 0]])})
`

func TestExchangeWithNumPyAndSciPy(t *testing.T) {
	python, dir, m := testenv.SciPy(t), t.TempDir(), uncertainModel()
	for _, ext := range []string{".npz", ".mat"} {
		must(t, tensorio.WriteModel(filepath.Join(dir, "model"+ext), m))
		_, err := tensorio.WriteFilled(filepath.Join(dir, "filled"+ext), nil, m)
		must(t, err)
	}
	must(t, tensorio.WriteStd(filepath.Join(dir, "std.npy"), nil, m))
	manual := ""
	for _, block := range strings.Split(slurp(t, filepath.Join(testenv.Root(t), "docs", "models.md")), "```python")[1:] {
		if block, _, _ = strings.Cut(block, "```"); strings.Contains(block, `np.load("model.npz")`) {
			manual += block
		}
	}
	cmd := exec.CommandContext(t.Context(), python, "-")
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(manual+exchange)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}

	want := make([]float64, 2400)
	for i := range want {
		want[i] = float64(i)
	}
	for _, name := range []string{"theirs.npz", "theirs.mat"} {
		holds(t, read(t, filepath.Join(dir, name), nil).Entries, tensor.Shape{10, 12, 20}, want...)
	}
	holds(t, read(t, filepath.Join(dir, "sparse.mat"), nil).Entries, tensor.Shape{2, 3}, nan, nan, 2.5, 1, nan, nan)
}
