"""What the paper calls its methods and data, in its order."""

METHOD_NAMES = {
    "kmeans": "k-means",
    "gap-kmeans": "gap-k-means",
    "pam": "PAM",
    "average": "average",
    "ward": "Ward's",
    "single": "single",
    "mixture": "BIC-mixture",
    "spectral": "spectral",
    "pamsil": "PAMSil",
    "osil": "OSil",
    "fosil": "FOSil",
}
CELL_METHODS = [method for method in METHOD_NAMES if method != "single"]  # of Tables 6 and 7
CELL_STUDIES = {
    "yan": "Yan et al. (2013)",
    "biase": "Biase et al. (2014)",
    "goolam": "Goolam et al. (2016)",
    "kolodziejczyk": "Kolodziejczyk et al. (2015)",
}
TABLE_OF = {"yan": 6, "biase": 6, "goolam": 7, "kolodziejczyk": 7}


def method_name(method: str) -> str:
    return METHOD_NAMES.get(method, method)
