"""Turns each request into a page, a redirect or a download."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb
import jinja2
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from relwarehouse.errors import RelwarehouseError, first_line
from relwarehouse.report.parts.rendering import STATIC_FOLDER, template_environment
from relwarehouse.version import VERSION
from relwarehouse.workbench.address import Address
from relwarehouse.workbench.choice import MISSING, is_of_choice, is_of_slice, phrases
from relwarehouse.workbench.downloads import download
from relwarehouse.workbench.guard import TOKEN
from relwarehouse.workbench.jobs import Job, StillWorking
from relwarehouse.workbench.pages import analyses, claims, drill_down, overview, search, sql, unit
from relwarehouse.workbench.visit import Visit
from relwarehouse.workbench.working_copy import Loading, WorkingCopies

# A page fills the visit, or returns the address to go to instead.
Page = Callable[[Visit], Address | None]

_PAGES: dict[str, Page] = {
    "/": overview.page,
    "/explore": drill_down.page,
    "/claims": claims.list_page,
    "/evidence": overview.evidence_page,
    "/claim": claims.claim_page,
    "/unit": unit.page,
    "/search": search.page,
    "/analyze": analyses.list_page,
    "/analyze/{name}": analyses.analysis_page,
    "/sql": sql.page,
}
_MENU = {"/": "Overview", "/explore": "Drill down", "/claims": "Claims", "/analyze": "Analyses", "/sql": "SQL"}


class _Site:
    def __init__(self, copies: WorkingCopies) -> None:
        self._copies = copies
        self._templates = template_environment(jinja2.PackageLoader("relwarehouse.workbench"))
        self._templates.globals |= {"name": copies.path.stem, "version": VERSION, "missing": MISSING}

    def endpoint(self, page: Page) -> Callable[[Request], Response]:
        return lambda request: self._respond(page, request)

    def _respond(self, page: Page, request: Request) -> Response:
        asked = Address(request.url.path, tuple(request.query_params.multi_items())).without(TOKEN)
        if (address := _applicable(asked.tidy())) != asked:
            return RedirectResponse(str(address), 303)
        visit, status = None, 200
        state: dict[str, object] = {}
        try:
            visit = Visit(self._copies.current(), address)
            if elsewhere := page(visit):
                return RedirectResponse(str(elsewhere), 303)
            if visit.download:
                return download(visit.download, visit.sources)
        except Loading as loading:
            state, status = {"title": "Loading", "writer": str(loading)}, 503
        except StillWorking as working:
            state, status = {"job": working.job}, 202
        except RelwarehouseError as error:
            state, status = {"problem": str(error)}, 400
        except duckdb.Error as error:  # such as a text in place of a number
            state, status = {"problem": f"This cannot be worked out. {first_line(error)}"}, 400
        template, values = (visit.template, visit.values) if visit else ("page.html", {})
        return self._render(template, visit.address if visit else address, values | state, status)

    def _render(self, template: str, address: Address, values: dict[str, object], status: int) -> Response:
        here = address.keeping(is_of_slice)
        menu = [(label, str(here.at(path) if path != "/sql" else Address(path))) for path, label in _MENU.items()]
        section = "/".join(address.path.split("/")[:2])
        frame = {
            "address": address,
            "slice": here,
            "phrases": list(phrases(address)),
            "menu_entries": menu,
            "menu_current": next((link for (_, link), path in zip(menu, _MENU, strict=True) if path == section), None),
            **dict.fromkeys(("title", "problem", "job", "writer", "attributes", "commands", "headline")),
        }
        return HTMLResponse(self._templates.get_template(template).render(frame | values), status)

    def not_found(self, request: Request, error: Exception) -> Response:
        problem = "The workbench has no such page. Choose one from the menu."
        return self._render("page.html", Address("/none"), {"title": "Not found", "problem": problem}, 404)

    def progress(self, request: Request) -> Response:
        job = self._job(request)
        is_done = job is None or job.done.wait(0.5)
        return JSONResponse({"done": is_done, "step": job and job.step, "seconds": job and job.seconds})

    def cancel(self, request: Request) -> Response:
        if job := self._job(request):
            job.stop("It was cancelled. Nothing was changed.")
            job.done.wait(2)
        back = request.query_params.get("back", "")
        # The rest of the address is kept, and its path is held to this site.
        return RedirectResponse("/" + back.lstrip("/\\ \t\r\n"), 303)

    def _job(self, request: Request) -> Job[object] | None:
        all_jobs = self._copies.newest.jobs if self._copies.newest else ()
        return next(filter(None, (jobs.find(request.path_params["job"]) for jobs in all_jobs)), None)


def _applicable(address: Address) -> Address:
    """The address without the picks that its page ignores, so that the page never seems to be filtered when it is not."""
    if address.path in ("/explore", "/claims"):
        return address
    if address.path in ("/claim", "/unit", "/sql"):
        return address.keeping(lambda name: not is_of_choice(name) or (name == "as_of" and address.path != "/sql"))
    return address.keeping(lambda name: not is_of_choice(name) or is_of_slice(name))


def web_app(copies: WorkingCopies) -> Starlette:
    site = _Site(copies)
    _count_ahead(copies)
    routes = [
        *(Route(path, site.endpoint(page)) for path, page in _PAGES.items()),
        Route("/progress/{job}", site.progress),
        Route("/cancel/{job}", site.cancel, methods=["POST"]),
        Mount("/parts", StaticFiles(directory=STATIC_FOLDER)),
        Mount("/static", StaticFiles(directory=Path(__file__).parent / "static")),
    ]
    return Starlette(routes=routes, exception_handlers={404: site.not_found})


def _count_ahead(copies: WorkingCopies) -> None:
    """Refuse a file that is no warehouse, and prepare the first page and then the others while the browser opens."""
    with suppress(Loading):
        visit = Visit(copies.current(), Address("/"))
        threading.Thread(target=_count, args=(visit,), daemon=True).start()


def _count(visit: Visit) -> None:
    visit.is_patient = True
    with suppress(RelwarehouseError, duckdb.Error):  # the first page meets the same error, and shows it
        overview.page(visit)
        visit.counts(visit.as_of)
